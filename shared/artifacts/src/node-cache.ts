import { stat } from "node:fs/promises";
import type { Readable } from "node:stream";
import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Log } from "@sidestream/log";
import type { Artifact, Registry } from "@sidestream/registry";
import { type Metrics, traced } from "@sidestream/telemetry";
import { spanAttributes } from "./artifact-telemetry";
import { readBlob } from "./blob-topic";
import { expectExactly } from "./digest";
import { type DownloadSetting, download } from "./download";
import { locate } from "./origins";

/** Where a node cache serves content: this, followed by its SHA-256. */
export const BLOB_ROUTE = "/v1/sha256/";

export interface NodeCacheSetting extends DownloadSetting {
  readonly log: Log;
  readonly registry: Registry;
  readonly metrics: Metrics;
}

/** Fetches each registered digest once, however many ask for it at the same time. */
export class NodeCache {
  private readonly fetching = new Map<string, Promise<boolean>>();
  /** How each file looked when it was last known to be intact, so that it need not be hashed for every request. */
  private readonly verified = new Map<string, string>();

  constructor(private readonly setting: NodeCacheSetting) {}

  /** The content with this digest; nothing if the registry doesn't know it. */
  async open(sha256: string): Promise<{ size: number; content: Readable } | undefined> {
    const artifact = this.find(sha256) ?? (await this.setting.registry.catchUp().then(() => this.find(sha256)));
    if (!artifact) return undefined;
    const underWay = this.fetching.get(sha256);
    const fetching = underWay ?? this.ensure(artifact).finally(() => this.fetching.delete(sha256));
    this.fetching.set(sha256, fetching);
    const hit = (await fetching) || underWay !== undefined;
    this.setting.metrics.counter("sidestream_cache_hits", { artifact: artifact.name }).inc(Number(hit));
    return { size: artifact.size, content: this.setting.store.read(sha256) };
  }

  private find(sha256: string): Artifact | undefined {
    const matching = this.setting.registry.allVersions().filter((artifact) => artifact.sha256 === sha256);
    matching.sort((one, other) => other.publishedAt - one.publishedAt);
    return matching.find((artifact) => artifact.blob) ?? matching[0];
  }

  /** True if the content was already there. */
  private async ensure(artifact: Artifact): Promise<boolean> {
    const { store, metrics, logger } = this.setting;
    const { sha256, name, version, size } = artifact;
    const labels = { artifact: name };
    const held = this.verified.get(sha256) === (await this.appearance(sha256)) || (await store.holdsIntact(artifact));
    if (!held) {
      await traced(`fetch ${name}`, spanAttributes(artifact), () => this.fetch(artifact)).catch((error: unknown) => {
        metrics.counter("sidestream_artifact_errors", labels).inc();
        throw error;
      });
      metrics.counter("sidestream_origin_fetches", labels).inc();
      metrics.counter("sidestream_origin_bytes", labels).inc(size);
      logger.info({ artifact: name, version, size }, "Fetched");
    }
    this.verified.set(sha256, await this.appearance(sha256));
    return held;
  }

  private async fetch(artifact: Artifact): Promise<void> {
    const { log, registry, store, signal } = this.setting;
    const what = `version ${artifact.version} of "${artifact.name}"`;
    const expected = expectExactly(artifact);
    if (artifact.blob) {
      await store
        .put(readBlob(log, registry.jobName, artifact.blob, artifact.size, signal), expected)
        .catch((error: unknown) => {
          throw new SidestreamError(`Cannot read ${what} from Kafka: ${messageOf(error)}.`);
        });
      return;
    }
    const { origin, url } = locate(artifact.source, "/");
    if (!origin.isShared(url))
      throw new SidestreamError(
        `The node cache has no copy of ${what}, and reads no local files. Submit the job again.`,
      );
    await download({ what, uri: artifact.source, baseDir: "/", expected }, this.setting);
  }

  private async appearance(sha256: string): Promise<string> {
    const info = await stat(this.setting.store.pathOf(sha256), { bigint: true }).catch(() => undefined);
    return info ? `${info.ino}/${info.size}/${info.ctimeNs}` : "absent";
  }
}
