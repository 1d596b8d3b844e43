// Serves /tmp/airports.csv, and prints a line for each request.
import { createReadStream } from "node:fs";
import { createServer } from "node:http";

createServer((request, response) => {
  console.log(`request from ${request.socket.remoteAddress}`);
  createReadStream("/tmp/airports.csv").pipe(response);
}).listen(8080, "0.0.0.0", () => console.log("listening"));
