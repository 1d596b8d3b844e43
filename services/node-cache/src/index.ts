import { ContentStore, NodeCache, TemporaryFolder } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/errors";
import { listen, requireJobName, type ServiceSetting, withRegistry } from "@sidestream/service";
import { serveBlobs } from "./serve-blobs";

/** Serves a job's artifacts to the sidecars of this node, until stopped. */
export async function runNodeCacheService(setting: ServiceSetting, onListening: (url: string) => void): Promise<void> {
  const { config, logger, signal } = setting;
  const job = requireJobName(config);
  const { listen: address, token } = config.nodeCache;
  if (token === "" && !/^(127\.[\d.]+|localhost|\[::1\]):/.test(address)) {
    throw new SidestreamError(
      `The node cache would serve the job's data to anyone who reaches ${address}. Set SIDESTREAM_NODE_CACHE_TOKEN.`,
    );
  }
  const store = await ContentStore.open(config.cache.dir || new TemporaryFolder().path);
  await withRegistry(job, setting, async (log, registry) => {
    const server = await listen(
      address,
      serveBlobs(new NodeCache({ ...setting, log, registry, store }), token, logger),
    );
    logger.info({ url: server.url }, "Listening");
    setting.health.ready();
    onListening(server.url);
    // The wait ends with an error if the registry can no longer be followed.
    await registry.until(() => false, { signal }).finally(server.close);
  });
}
