import { once } from "node:events";
import { createServer } from "node:http";

const servers = [];

/** An HTTP server on loopback that remembers its requests. `answer` is also told each request's number, from 1. */
export async function startOrigin(answer) {
  const requests = [];
  const server = createServer((request, response) => answer(request, response, requests.push(request)));
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

/** Ports that were free a moment ago. */
export async function freePorts(count) {
  const holders = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(holders.map((holder) => once(holder, "listening")));
  const ports = holders.map((holder) => holder.address().port);
  await Promise.all(holders.map((holder) => once(holder.close(), "close")));
  return ports;
}

export function stopOrigins() {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
}
