import type { Plan } from "@sidestream/api";
import { ContentStore, NodeCache, PodFolder, PodSync, TemporaryFolder } from "@sidestream/artifacts";
import { runTogether, SidestreamError } from "@sidestream/base";
import {
  reportBadVersions,
  requireJobName,
  type ServiceDependencies,
  watchSources,
  withRegistry,
} from "@sidestream/control";
import { listen } from "@sidestream/telemetry";
import { serveBlobs } from "./serve-blobs";

export interface NodeCacheOptions {
  /**
   * The job's plan. A node cache needs it to take part in watching sources, since only the job's code has their
   * credentials.
   */
  readonly plan?: Plan;
  /** A folder that the node cache fills for all pods of the node. Those pods then need no cache sidecar. */
  readonly shareDir?: string;
}

/** Serves a job's artifacts to the sidecars of this node, until stopped. */
export async function runNodeCacheService(
  { plan, shareDir }: NodeCacheOptions,
  deps: ServiceDependencies,
  onListening: (url: string) => void,
): Promise<void> {
  const { config, logger, signal } = deps;
  const job = plan?.job ?? requireJobName(config);
  const { listen: address, token } = config.nodeCache;
  if (token === "" && !/^(127\.[\d.]+|localhost|\[::1\]):/.test(address)) {
    throw new SidestreamError(
      `The node cache would serve the job's data to anyone who reaches ${address}. Set SIDESTREAM_NODE_CACHE_TOKEN.`,
    );
  }
  const store = await ContentStore.open(config.cache.dir || new TemporaryFolder().path);
  await withRegistry(job, deps, async (log, registry) => {
    const cache = new NodeCache({ ...deps, log, registry, store });
    const server = await listen(address, serveBlobs(cache, token, logger));
    logger.info({ url: server.url }, "Listening");
    deps.health.ready();
    onListening(server.url);
    // This task also rejects if reading the registry fails.
    const tasks = [(stop: AbortSignal): Promise<unknown> => reportBadVersions(registry, deps.metrics, stop)];
    if (shareDir !== undefined) {
      const folder = new PodFolder(shareDir);
      const sync = new PodSync({
        ...deps,
        registry,
        folder,
        openContent: cache.openContent,
        graceMs: config.cache.graceMs,
        serves: "node",
      });
      tasks.push((stop) => sync.run(stop));
    }
    if (plan) tasks.push(async (stop) => watchSources({ ...deps, plan, log, registry, store }, stop));
    else if (registry.job?.files.some(({ name }) => registry.isWatched(name)))
      logger.warn("This node cache was not given the job's file, so it watches no sources");
    await runTogether(tasks, signal).finally(server.close);
  });
}
