import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf, SidestreamError } from "@sidestream/errors";

export interface Listening {
  readonly url: string;
  close(): void;
}

/** Starts an HTTP server on `host:port`. Port 0 takes a free one, and no host means every interface, IPv6 too. */
export async function listen(address: string, handler: RequestListener): Promise<Listening> {
  const colon = address.lastIndexOf(":");
  const host = address.slice(0, colon);
  const server = createServer(handler).listen(
    Number(address.slice(colon + 1)),
    host.replace(/^\[|\]$/g, "") || undefined,
  );
  await once(server, "listening").catch((error: unknown) => {
    throw new SidestreamError(`Cannot listen on ${address}: ${messageOf(error)}`);
  });
  return {
    url: `http://${host || "localhost"}:${(server.address() as AddressInfo).port}`,
    close: () => {
      server.close();
      server.closeAllConnections();
    },
  };
}
