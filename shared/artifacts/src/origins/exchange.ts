import { errorCode, messageOf, SidestreamError } from "@sidestream/errors";
import { whenAborted } from "@sidestream/waiting";
import type { OriginOptions } from "./origin";
import { PassingFailure } from "./retries";

/** One request and its answer, given up when the origin falls silent. It must be ended. */
export class Exchange {
  private readonly stop = new AbortController();
  private readonly stopListening: () => void;
  private readonly timeoutMs: number;

  constructor({ config, signal }: OriginOptions) {
    this.timeoutMs = config.origin.timeoutMs;
    this.stopListening = whenAborted(signal, () => this.stop.abort(signal.reason));
  }

  get signal(): AbortSignal {
    return this.stop.signal;
  }

  /** Only time spent here counts as silence, not the time that our own disk takes. */
  async wait<T>(answer: Promise<T>, explain: (error: unknown) => unknown = networkFailure): Promise<T> {
    const { timeoutMs, stop } = this;
    const timer = setTimeout(
      () => stop.abort(new PassingFailure(`it was silent for ${timeoutMs} ms (origin.timeoutMs)`)),
      timeoutMs,
    );
    let stopListening: (() => void) | undefined;
    try {
      // Not all that is waited for heeds the signal: the AWS SDK's search for credentials doesn't.
      return await new Promise<T>((resolve, reject) => {
        answer.then(resolve, reject);
        stopListening = whenAborted(stop.signal, reject);
      });
    } catch (error) {
      throw stop.signal.aborted ? stop.signal.reason : explain(error);
    } finally {
      clearTimeout(timer);
      stopListening?.();
    }
  }

  /** fetch drops the authorization header on a redirect to another origin. */
  fetch(url: URL, method: "GET" | "HEAD", headers: Record<string, string> = {}): Promise<Response> {
    // Compression in transit would hide a cut-off body from the length check.
    const all = { "accept-encoding": "identity", "user-agent": "sidestream", ...headers };
    return this.wait(fetch(url, { method, headers: all, signal: this.signal }));
  }

  async *read(body: AsyncIterable<Uint8Array> | null): AsyncGenerator<Buffer> {
    if (!body) return;
    const parts = body[Symbol.asyncIterator]();
    for (let part = await this.wait(parts.next()); !part.done; part = await this.wait(parts.next())) {
      yield Buffer.from(part.value.buffer, part.value.byteOffset, part.value.byteLength);
    }
  }

  end(): void {
    this.stopListening();
    this.stop.abort();
  }
}

export function networkFailure(error: unknown): Error {
  const cause = (error as Error | undefined)?.cause ?? error;
  const code = errorCode(cause) ?? "";
  if (!/CERT|SSL|TLS|SIGNATURE|EPROTO/.test(code)) return new PassingFailure(messageOf(cause));
  const advice = /SELF_SIGNED|UNABLE_TO/.test(code) ? ". To trust a private authority, set NODE_EXTRA_CA_CERTS" : "";
  return new SidestreamError(messageOf(cause) + advice);
}
