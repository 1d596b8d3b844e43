import type { Config } from "@sidestream/config";

export interface OriginContent {
  readonly kind: "file" | "directory";
  /** A file's bytes, or a directory's tar. */
  readonly content: AsyncIterable<Buffer>;
}

export interface OriginOptions {
  readonly config: Config;
  readonly signal: AbortSignal;
}

/** Somewhere that reference data comes from. */
export interface Origin {
  /** Whether a node cache can fetch this URL by itself. If not, submit copies the content into Kafka. */
  isShared(url: URL): boolean;
  open(url: URL, options: OriginOptions): Promise<OriginContent>;
}

/** A failure that another attempt may not meet. */
export class PassingFailure extends Error {}
