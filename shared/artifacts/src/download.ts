import type { Config } from "@sidestream/config";
import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Logger } from "@sidestream/telemetry";
import { pause } from "@sidestream/waiting";
import type { ContentStore } from "./content-store";
import type { Digest, Expectation } from "./digest";
import { type Location, locate } from "./origins";
import { PassingFailure } from "./origins/origin";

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
  /** The location without credentials. */
  readonly source: string;
  readonly fileName: string;
  /** Whether a node cache can fetch `source` by itself. */
  readonly shared: boolean;
}

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 10_000;

/** Copies a source into the store, retrying passing failures. */
export async function download(
  request: DownloadRequest,
  { store, config, logger, signal }: DownloadSetting,
): Promise<Downloaded> {
  const { url, origin, shown, fileName } = locateFor(request);
  const mostBytes = config.cache.maxArtifactBytes;
  const expected = {
    mostBytes,
    tooLarge: `it is larger than ${mostBytes} bytes (cache.maxArtifactBytes)`,
    ...request.expected,
  };
  for (let attempt = 1; ; attempt += 1) {
    try {
      const { kind, content } = await origin.open(url, { config, signal });
      const digest = await store.put(untilAborted(content, signal), expected);
      return { ...digest, kind, source: shown, fileName, shared: origin.isShared(url) };
    } catch (error) {
      signal.throwIfAborted();
      const problem = `Cannot read ${request.what} from ${shown}: ${messageOf(error)}`;
      if (!(error instanceof PassingFailure)) throw new SidestreamError(`${problem}.`);
      if (attempt > config.origin.retries) throw new SidestreamError(`${problem} (attempt ${attempt} of ${attempt}).`);
      logger.warn(`${problem}. Trying again.`);
      await pause(Math.min(FIRST_RETRY_MS * 2 ** (attempt - 1), LONGEST_RETRY_MS), signal);
    }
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
