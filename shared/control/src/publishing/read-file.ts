// Reads the source of a cached file or table into a store. Nothing here touches Kafka.
import { type CachedFile, preparationOf } from "@sidestream/api";
import {
  type Acquired,
  acquire,
  type ContentStore,
  type Progress,
  probeDatabase,
  retryAfterOf,
  validatorOf,
} from "@sidestream/artifacts";
import { digestOf, isDatabaseUrl, messageOf, pause } from "@sidestream/base";
import type { Config } from "@sidestream/config";
import type { Artifact } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";

export interface ReadDependencies {
  /** Where sources are downloaded to. A node cache that uses the same folder need not fetch them again. */
  readonly store: ContentStore;
  readonly config: Config;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  readonly progress?: Progress;
}

/** A cached file or table whose source has been read into the store. */
export interface ReadFile {
  readonly file: CachedFile;
  readonly content: Acquired;
  /**
   * The digest of the origin's validator (such as an ETag) just before the source was read. It is null if the file is
   * not watched, if the origin has no validator, or if the content arrived with a different one.
   */
  readonly validator: string | null;
  /** Set if this brings back a version that was in service. Like a rollback, that is not checked. */
  readonly restores?: Artifact;
}

/**
 * Returns a digest of the source's current validator, or null if the origin has none. The validator itself is not
 * stored, since it may hold details that do not belong in the registry.
 */
export async function checkSource(
  { name, uri, probe }: CachedFile,
  baseDir: string,
  deps: ReadDependencies,
): Promise<string | null> {
  const request = { what: `"${name}"`, uri, baseDir };
  const token = await (probe === undefined ? validatorOf(request, deps) : probeDatabase(request, probe, deps));
  return token === undefined ? null : digestOf(token);
}

/** Reads a source into the store. A table or an archive is also prepared, which throws if it is invalid. */
export async function readFile(file: CachedFile, baseDir: string, deps: ReadDependencies): Promise<ReadFile> {
  const { name, uri, preparation, sha256, watchMs, probe } = file;
  const what = `the ${preparationOf(file).table ? "table" : "cached file"} "${name}"`;
  if (isDatabaseUrl(uri)) {
    // The probe runs in the query's own snapshot, so it needs no separate check.
    const content = await acquire({ what, uri, baseDir, preparation, probe }, deps);
    return { file, content, validator: validatorsOf(content)[0] ?? null };
  }
  const check = (): Promise<string | null> =>
    checkSource(file, baseDir, deps).catch(async (error: unknown) => {
      const askedMs = retryAfterOf(error);
      if (askedMs <= deps.config.origin.maxRetryAfterMs && askedMs > 0) {
        deps.logger.warn(`${messageOf(error)} Reading it in ${Math.ceil(askedMs / 1000)} s, as it asks.`);
        await pause(askedMs, deps.signal);
      }
      // If the source is missing, the read below fails with a better message.
      return null;
    });
  const checked = watchMs === undefined ? null : await check();
  const content = await acquire({ what, uri, baseDir, preparation, sourceSha256: sha256 }, deps);
  // The content may have come from a lagging mirror. If it were recorded with the newer validator, a watcher would
  // treat the old content as current.
  const sent = validatorsOf(content);
  return { file, content, validator: sent.length === 0 || sent.some((one) => one === checked) ? checked : null };
}

/** The values that `checkSource` may return for this content, from the validators that the origin sent with it. */
export function validatorsOf({ validators }: Acquired): string[] {
  return validators.map((token) => digestOf(token));
}
