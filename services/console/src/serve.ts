import { readFileSync } from "node:fs";
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { join } from "node:path";
import { describeError, messageOf, SidestreamError } from "@sidestream/base";
import type { Logger } from "@sidestream/telemetry";
import type { Guard } from "./guard";
import { Refused } from "./refused";
import { shortened } from "./shown-values";
import type { Refusal } from "./views";

/** Answers one path under /api/. `gone` is aborted when the browser no longer waits for the answer. */
export type Route = (query: URLSearchParams, gone: AbortSignal) => Promise<unknown>;

const PAGE_FILES: ReadonlyArray<readonly [path: string, file: string, type: string]> = [
  ["/", "index.html", "text/html"],
  ["/page.js", "page.js", "text/javascript"],
  ["/page.css", "page.css", "text/css"],
  ["/icon.svg", "icon.svg", "image/svg+xml"],
  ["/licenses.txt", "licenses.txt", "text/plain"],
];

const SAFETY_HEADERS: Readonly<Record<string, string>> = {
  // With Trusted Types and no policy, the browser itself refuses to turn any string into markup or script.
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

/** Serves the page and its data. Requests are never logged, since a looked-up key can be personal. */
export function servePage(routes: ReadonlyMap<string, Route>, guard: Guard, logger: Logger): RequestListener {
  const files = new Map(
    PAGE_FILES.map(([path, file, type]) => [path, { type, body: readFileSync(join(__dirname, "page", file)) }]),
  );
  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    guard.checkRequest(request);
    const [path = "", ...query] = (request.url ?? "").split("?");
    const file = files.get(path);
    if (file) return send(response, 200, file.type, file.body);
    const route = routes.get(path);
    if (!route) throw new Refused(404, "The console has no such page.");
    guard.checkDataRequest(request);
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    sendJson(response, 200, await route(new URLSearchParams(query.join("?")), gone.signal));
  };
  return (request, response) => {
    answer(request, response).catch((error: unknown) => {
      if (response.destroyed) return;
      const isExpected = error instanceof SidestreamError;
      if (!isExpected) logger.error(describeError(error));
      if (error instanceof Refused)
        for (const [name, value] of Object.entries(error.headers)) response.setHeader(name, String(value));
      const status = error instanceof Refused ? error.status : isExpected ? 422 : 500;
      sendJson(response, status, { error: messageOf(error) } satisfies Refusal);
    });
  };
}

function sendJson(response: ServerResponse, status: number, value: unknown): void {
  const json = JSON.stringify(value, (_, part: unknown) => (typeof part === "string" ? shortened(part) : part));
  send(response, status, "application/json", json);
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { ...SAFETY_HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
}
