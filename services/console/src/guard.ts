// Decides who may read the console.
import type { IncomingMessage } from "node:http";
import { bearsToken, isLoopback, SidestreamError } from "@sidestream/base";
import { Refused } from "./refused";

export class Guard {
  private readonly token: string;

  /** Throws if the settings would open the job's data to the network. */
  constructor({ listen, token }: { readonly listen: string; readonly token: string }) {
    // A token that was read from a file often ends in a line break, which no header can carry.
    this.token = token.trim();
    if (this.token === "" && !isLoopback(listen))
      throw new SidestreamError(
        `The console would show the job's data to anyone who reaches ${listen}. Set SIDESTREAM_CONSOLE_TOKEN.`,
      );
    if (/[^ -~]/.test(this.token))
      throw new SidestreamError(
        "SIDESTREAM_CONSOLE_TOKEN must be printable ASCII on one line, since browsers send it in a header.",
      );
  }

  /**
   * A web site can point its own name at 127.0.0.1, and so read a server there as if it were the site's own. The Host
   * header gives that away. With a token, such a site learns nothing, and a proxy may pass on any name.
   */
  checkRequest({ method, headers }: IncomingMessage): void {
    if (this.token === "" && !isLoopback(headers.host ?? ""))
      throw new Refused(
        403,
        "Without a token, the console answers only as localhost, 127.0.0.1 or [::1]. To use another name, set SIDESTREAM_CONSOLE_TOKEN.",
      );
    if (method !== "GET") throw new Refused(405, "The console is read-only, and answers only GET.", { allow: "GET" });
  }

  /** The page's own files hold nothing of the job, so only requests for data need to pass this. */
  checkDataRequest({ headers }: IncomingMessage): void {
    // Another site could not read the answer, but it could start work and time it.
    if (["cross-site", "same-site"].includes(String(headers["sec-fetch-site"])))
      throw new Refused(403, "Only the console's own page may ask for its data.");
    if (this.token !== "" && !bearsToken(headers.authorization, this.token))
      throw new Refused(401, "The token is missing or wrong.", { "www-authenticate": "Bearer" });
  }
}
