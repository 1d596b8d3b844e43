import type { Readable } from "node:stream";
import { messageOf, SidestreamError } from "@sidestream/base";
import type { Artifact } from "@sidestream/registry";
import { type Metrics, traced } from "@sidestream/telemetry";
import { spanAttributes } from "./artifact-telemetry";
import type { DownloadDependencies } from "./download";
import { type FetchDependencies, fetchFromOrigin, fetchVersion, isShared } from "./fetch-version";
import type { OpenContent } from "./pod-sync";
import { Quota } from "./quota";

/** A node cache serves content at this path followed by the content's SHA-256. */
export const BLOB_ROUTE = "/v1/sha256/";

export interface NodeCacheDependencies extends FetchDependencies {
  readonly metrics: Metrics;
}

/** Fetches each registered digest once, even when many callers ask for it at the same time. */
export class NodeCache {
  private readonly fetching = new Map<string, Promise<boolean>>();
  /** By digest, the file's stamp when it was last verified, so that it need not be hashed for every request. */
  private readonly verified = new Map<string, string | undefined>();
  private readonly quota: Quota;
  /** The configuration with retries off. It is created once, because connections to origins are pooled per Config. */
  private configWithoutRetries: DownloadDependencies["config"] | undefined;

  constructor(private readonly deps: NodeCacheDependencies) {
    this.quota = new Quota(deps);
  }

  /**
   * Returns the content with this digest, or undefined if the digest is not registered. The caller must read the stream
   * to its end or destroy it.
   */
  async open(sha256: string): Promise<{ size: number; content: Readable } | undefined> {
    const { registry, metrics, store } = this.deps;
    const artifact = this.find(sha256) ?? (await registry.catchUp().then(() => this.find(sha256)));
    if (!artifact) return undefined;
    const release = this.quota.use(artifact);
    try {
      const inFlight = this.fetching.get(sha256);
      const fetching = inFlight ?? this.ensure(artifact).finally(() => this.fetching.delete(sha256));
      this.fetching.set(sha256, fetching);
      const hit = (await fetching) || inFlight !== undefined;
      metrics.counter("sidestream_cache_hits", { artifact: artifact.name }).inc(Number(hit));
      return { size: artifact.size, content: store.read(sha256).once("close", release) };
    } catch (error) {
      release();
      throw error;
    }
  }

  /** Supplies a pod folder that is filled by this same process. */
  readonly openContent: OpenContent = async ({ sha256 }, use) => {
    const found = await this.open(sha256);
    if (!found) throw new SidestreamError("It is no longer registered.");
    await use(found.content).finally(() => found.content.destroy());
  };

  private find(sha256: string): Artifact | undefined {
    const matching = this.deps.registry.allVersions().filter((artifact) => artifact.sha256 === sha256);
    matching.sort((one, other) => other.publishedAt - one.publishedAt);
    return matching.find((artifact) => artifact.blob) ?? matching[0];
  }

  /** Fetches the content unless the store has it intact. Returns true if the store had it. */
  private async ensure(artifact: Artifact): Promise<boolean> {
    const { store, metrics, logger } = this.deps;
    const { sha256, name, version, size } = artifact;
    const labels = { artifact: name };
    const stamp = await store.stampOf(sha256);
    const held = stamp !== undefined && (this.verified.get(sha256) === stamp || (await store.holdsIntact(artifact)));
    try {
      await this.quota.makeRoom(held ? undefined : artifact);
      if (!held) await traced(`fetch ${name}`, spanAttributes(artifact), () => this.fetch(artifact));
    } catch (error) {
      metrics.counter("sidestream_artifact_errors", labels).inc();
      throw error;
    }
    if (!held) {
      metrics.counter("sidestream_origin_fetches", labels).inc();
      metrics.counter("sidestream_origin_bytes", labels).inc(size);
      logger.info({ artifact: name, version, size }, "Fetched");
    }
    await store.touch(sha256);
    this.verified.set(sha256, await store.stampOf(sha256));
    return held;
  }

  private async fetch(artifact: Artifact): Promise<void> {
    if (artifact.blob && this.prefersOrigin(artifact) && (await this.tryOrigin(artifact))) return;
    await fetchVersion(artifact, this.deps);
  }

  /** Whether the blob is only a fallback copy. Trying the origin first then keeps load off the brokers. */
  private prefersOrigin({ name, source, publishedBy }: Artifact): boolean {
    const file = this.deps.registry.file(name);
    return publishedBy === "submit" && file?.source === source && !file.snapshot && !file.redacted && isShared(source);
  }

  private async tryOrigin(artifact: Artifact): Promise<boolean> {
    const { config, logger, signal } = this.deps;
    // Kafka has a copy, so a failing origin is not worth retrying.
    this.configWithoutRetries ??= { ...config, origin: { ...config.origin, retries: 0 } };
    try {
      await fetchFromOrigin(artifact, { ...this.deps, config: this.configWithoutRetries });
      return true;
    } catch (error) {
      signal.throwIfAborted();
      logger.warn(
        `${messageOf(error)} Using the copy in Kafka. To put what the source holds now in service, run "sidestream artifact publish".`,
      );
      return false;
    }
  }
}
