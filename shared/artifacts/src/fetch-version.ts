import { messageOf, SidestreamError } from "@sidestream/base";
import type { Log } from "@sidestream/log";
import type { Artifact, Registry } from "@sidestream/registry";
import { acquire } from "./acquire";
import { readBlob } from "./blob-topic";
import { expectExactly } from "./digest";
import type { DownloadDependencies } from "./download";
import { locate } from "./origins";

export interface FetchDependencies extends DownloadDependencies {
  readonly log: Log;
  readonly registry: Registry;
}

/** Puts a version's content in the store: from Kafka if that has a copy, and otherwise from its origin. */
export async function fetchVersion(artifact: Artifact, deps: FetchDependencies): Promise<void> {
  const { log, registry, store, signal } = deps;
  const { blob, size } = artifact;
  if (!blob) return fetchOnlyCopy(artifact, deps);
  await store
    .put(readBlob(log, registry.jobName, blob, size, signal), expectExactly(artifact))
    .catch((error: unknown) => {
      signal.throwIfAborted();
      throw new SidestreamError(`Cannot read ${describe(artifact)} from Kafka: ${messageOf(error)}.`);
    });
}

export function fetchFromOrigin(artifact: Artifact, deps: DownloadDependencies): Promise<unknown> {
  const { source: uri, preparation } = artifact;
  return acquire({ what: describe(artifact), uri, baseDir: "/", preparation, registered: artifact }, deps);
}

export function isShared(source: string): boolean {
  const { origin, url } = locate(source, "/");
  return origin.isShared(url);
}

async function fetchOnlyCopy(artifact: Artifact, deps: DownloadDependencies): Promise<void> {
  if (!isShared(artifact.source))
    throw new SidestreamError(
      `The node cache has no copy of ${describe(artifact)}, and reads no local files. Submit the job again.`,
    );
  await fetchFromOrigin(artifact, deps).catch((error: unknown) => {
    deps.signal.throwIfAborted();
    throw new SidestreamError(
      `${messageOf(error)} Kafka has no copy. Restore the source, or put what it holds now in service with "sidestream artifact publish".`,
      { cause: error },
    );
  });
}

function describe({ version, name }: Artifact): string {
  return `version ${version} of "${name}"`;
}
