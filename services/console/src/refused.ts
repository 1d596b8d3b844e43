import type { OutgoingHttpHeaders } from "node:http";
import { SidestreamError } from "@sidestream/base";

/** An error that is answered with its own HTTP status. */
export class Refused extends SidestreamError {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(message);
  }
}
