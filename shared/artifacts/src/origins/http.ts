import { unescape as decodePercents } from "node:querystring";
import { errorCode, messageOf, SidestreamError } from "@sidestream/errors";
import { whenAborted } from "@sidestream/waiting";
import { type Origin, type OriginOptions, PassingFailure } from "./origin";

const PASSING_STATUSES = new Set([408, 425, 429, 500, 502, 503, 504]);

export const httpOrigin: Origin = {
  // Credentials and signed queries must not reach the registry, and without them the node cache cannot fetch.
  isShared: (url) => url.username === "" && url.password === "" && url.search === "",
  open: async (url, options) => ({ kind: "file", content: get(url, options) }),
};

async function* get(url: URL, { config, signal }: OriginOptions): AsyncGenerator<Buffer> {
  const { timeoutMs } = config.origin;
  const stop = new AbortController();
  const stopListening = whenAborted(signal, () => stop.abort(signal.reason));
  // Only time spent waiting for the origin counts, not the time that our own disk takes.
  const patiently = async <T>(answer: Promise<T>): Promise<T> => {
    const timer = setTimeout(
      () => stop.abort(new Error(`it was silent for ${timeoutMs} ms (origin.timeoutMs)`)),
      timeoutMs,
    );
    try {
      return await answer;
    } catch (error) {
      const cause = (error as Error).cause ?? error;
      throw /CERT|SSL|TLS|SIGNATURE/.test(errorCode(cause) ?? "") ? cause : new PassingFailure(messageOf(cause));
    } finally {
      clearTimeout(timer);
    }
  };
  try {
    const response = await patiently(fetch(withoutCredentials(url), { headers: headersFor(url), signal: stop.signal }));
    if (response.status !== 200) {
      const problem = `it answered HTTP ${response.status} ${response.statusText}`.trim();
      throw PASSING_STATUSES.has(response.status) ? new PassingFailure(problem) : new SidestreamError(problem);
    }
    const body = (response.body as ReadableStream<Uint8Array>).getReader();
    for (let part = await patiently(body.read()); !part.done; part = await patiently(body.read())) {
      yield Buffer.from(part.value.buffer, part.value.byteOffset, part.value.byteLength);
    }
  } finally {
    stopListening();
    stop.abort();
  }
}

function withoutCredentials(url: URL): URL {
  return Object.assign(new URL(url), { username: "", password: "" });
}

/** fetch drops the authorization header on a redirect to another origin. */
function headersFor({ username, password }: URL): Record<string, string> {
  // Compression in transit would hide a cut-off body from the length check.
  const headers: Record<string, string> = { "accept-encoding": "identity", "user-agent": "sidestream" };
  if (username !== "" || password !== "") {
    headers.authorization = `Basic ${Buffer.from(`${decodePercents(username)}:${decodePercents(password)}`).toString("base64")}`;
  }
  return headers;
}
