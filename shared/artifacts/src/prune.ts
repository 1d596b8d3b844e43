import type { Config } from "@sidestream/config";
import type { Log } from "@sidestream/log";
import type { Artifact, JobRecord, Registry } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import { deleteBlob } from "./blob-topic";
import { spareForReplay } from "./prune-for-replay";

export interface PruneDependencies {
  readonly log: Log;
  readonly config: Config;
  readonly logger: Logger;
}

/** Deletes all but the newest cache.keepVersions versions of an artifact, except those that are still needed. */
export async function pruneVersions(registry: Registry, name: string, deps: PruneDependencies): Promise<void> {
  const { log, config } = deps;
  const good = registry.candidates(name);
  // However many bad versions are published in a row, keep the last version that each operator accepted. One operator's
  // verdict is not enough for all, because an operator that never reads the file accepts every version.
  const lastGood = (operator: string): Artifact | undefined =>
    good.find((artifact) => registry.verdictsOn(artifact).some((verdict) => verdict.operator === operator));
  const needed = [good[0], ...(registry.job?.operators ?? []).map((operator) => lastGood(operator.name))];
  // Rejected versions must not push out those that a rollback could use.
  const { keepVersions } = config.cache;
  const forRollback = registry
    .versionsOf(name)
    .filter((one) => !registry.rejectionOf(one))
    .slice(0, keepVersions);
  const old = registry
    .versionsOf(name)
    .slice(keepVersions)
    .filter((one) => !forRollback.includes(one));
  const unneeded = old.filter((artifact) => !needed.includes(artifact));
  await remove(await spareForReplay(unneeded, registry, deps), registry, log);
}

/**
 * Deletes those of `versions` whose artifact is in none of `releases`. Include the previous release, because its
 * processes may still be running.
 */
export function pruneUnregistered(
  registry: Registry,
  versions: readonly Artifact[],
  releases: ReadonlyArray<JobRecord | undefined>,
  log: Log,
): Promise<void> {
  const names = releases.flatMap((job) =>
    job ? [...job.files.map(({ name }) => name), ...job.operators.map(({ publishes }) => publishes)] : [],
  );
  return remove(
    versions.filter(({ name }) => !names.includes(name)),
    registry,
    log,
  );
}

async function remove(artifacts: readonly Artifact[], registry: Registry, log: Log): Promise<void> {
  for (const artifact of artifacts) {
    await registry.removeArtifact(artifact);
    const { blob, size } = artifact;
    if (blob && !registry.needsBlob(blob)) await deleteBlob(log, registry.jobName, blob, size);
  }
}
