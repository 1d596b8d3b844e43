import type { Registry } from "@sidestream/registry";
import type { Metrics } from "@sidestream/telemetry";

/**
 * Keeps two gauges for each of the job's files until `signal` is aborted. They come from the registry, so they are right
 * whoever published the version, and after a restart.
 */
export async function reportBadVersions(registry: Registry, metrics: Metrics, signal: AbortSignal): Promise<void> {
  const isRejected = (name: string): boolean => {
    const [newest] = registry.versionsOf(name);
    return newest !== undefined && registry.rejectionOf(newest) !== undefined;
  };
  while (!signal.aborted) {
    const { job } = registry;
    const removers = (job?.files ?? []).flatMap(({ name }) => [
      metrics.observe("sidestream_artifact_held_back", { artifact: name }, () =>
        Number(Boolean(registry.heldBack(name))),
      ),
      metrics.observe("sidestream_artifact_rejected", { artifact: name }, () => Number(isRejected(name))),
    ]);
    if (await registry.until(() => registry.job !== job, { signal })) for (const remove of removers) remove();
  }
}
