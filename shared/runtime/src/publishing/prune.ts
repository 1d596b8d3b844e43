import { deleteBlob } from "@sidestream/artifacts";
import type { Config } from "@sidestream/config";
import type { Log } from "@sidestream/log";
import type { Registry } from "@sidestream/registry";

/** Drops all but an artifact's newest versions, from the registry and then from the blob topic. */
export async function pruneVersions(
  registry: Registry,
  name: string,
  { log, config }: { readonly log: Log; readonly config: Config },
): Promise<void> {
  const good = registry.candidates(name);
  // However many bad versions come in a row, the last one that worked stays.
  const needed = [good[0], good.find((artifact) => registry.verdictsOn(artifact).length > 0)];
  const old = registry
    .versionsOf(name)
    .slice(config.cache.keepVersions)
    .filter((artifact) => !needed.includes(artifact));
  for (const artifact of old) {
    await registry.removeArtifact(artifact);
    const { blob, size } = artifact;
    if (blob && !registry.allVersions().some((other) => other.blob?.id === blob.id))
      await deleteBlob(log, registry.jobName, blob, size);
  }
}
