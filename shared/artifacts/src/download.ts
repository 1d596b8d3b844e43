import type { Config } from "@sidestream/config";
import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Logger } from "@sidestream/telemetry";
import type { ContentStore } from "./content-store";
import type { Digest, Expectation } from "./digest";
import { type Location, locate } from "./origins";
import type { OriginOptions } from "./origins/origin";
import { beforeNextAttempt } from "./origins/retries";

export interface DownloadRequest {
  /** What errors call it, such as `the cached file "zones"`. */
  readonly what: string;
  readonly uri: string;
  readonly baseDir: string;
  readonly expected?: Partial<Expectation>;
}

export interface DownloadSetting {
  readonly store: ContentStore;
  readonly config: Config;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

export interface Downloaded extends Digest {
  readonly kind: "file" | "directory";
  /** Where to get the same bytes again, with their version if the origin keeps versions. Never holds credentials. */
  readonly source: string;
  readonly fileName: string;
  /** Whether a node cache can fetch `source` by itself. */
  readonly shared: boolean;
}

/** Copies a source into the store, retrying passing failures. */
export async function download(request: DownloadRequest, setting: DownloadSetting): Promise<Downloaded> {
  const { store, config, signal } = setting;
  const { url, origin, shown, fileName } = locateFor(request);
  const mostBytes = config.cache.maxArtifactBytes;
  const expected = {
    mostBytes,
    tooLarge: `it is larger than ${mostBytes} bytes (cache.maxArtifactBytes)`,
    ...request.expected,
  };
  const failure = `Cannot read ${request.what} from ${shown}`;
  const options = optionsFor(failure, setting);
  return failingAs(failure, signal, async () => {
    for (let attempt = 1; ; attempt += 1) {
      try {
        const { kind, content, size = 0, source = shown } = await origin.open(url, options);
        if (size > expected.mostBytes) throw new SidestreamError(expected.tooLarge);
        const digest = await store.put(untilAborted(content, signal), expected);
        return { ...digest, kind, source, fileName, shared: origin.isShared(url) };
      } catch (error) {
        await beforeNextAttempt(error, attempt, options);
      }
    }
  });
}

/** A token that changes when the source does, had without reading its content. Nothing if the origin offers none. */
export async function validatorOf(
  request: DownloadRequest,
  setting: Omit<DownloadSetting, "store">,
): Promise<string | undefined> {
  const { url, origin, shown } = locateFor(request);
  const failure = `Cannot check ${request.what} at ${shown}`;
  return failingAs(failure, setting.signal, () => origin.validator(url, optionsFor(failure, setting)));
}

function optionsFor(failure: string, { config, logger, signal }: Omit<DownloadSetting, "store">): OriginOptions {
  return { config, signal, warn: (problem) => logger.warn(`${failure}: ${problem}.`) };
}

async function failingAs<T>(failure: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  try {
    signal.throwIfAborted();
    return await work();
  } catch (error) {
    signal.throwIfAborted();
    throw new SidestreamError(`${failure}: ${messageOf(error).replace(/\.$/, "")}.`);
  }
}

function locateFor({ what, uri, baseDir }: DownloadRequest): Location {
  try {
    return locate(uri, baseDir);
  } catch (error) {
    throw new SidestreamError(`Cannot read ${what}: ${messageOf(error)}`);
  }
}

async function* untilAborted(content: AsyncIterable<Buffer>, signal: AbortSignal): AsyncGenerator<Buffer> {
  for await (const chunk of content) {
    signal.throwIfAborted();
    yield chunk;
  }
}
