import { messageOf, pause, runTogether, SidestreamError } from "@sidestream/base";
import type { Artifact, Registry } from "@sidestream/registry";
import { type Logger, type Metrics, traced } from "@sidestream/telemetry";
import { reportActive, spanAttributes } from "./artifact-telemetry";
import { Leases } from "./leases";
import type { PodFolder } from "./pod-folder";

/** Passes an artifact's content to `use`. It may call `use` again to retry a transfer that broke off. */
export type OpenContent = (
  artifact: Artifact,
  use: (content: AsyncIterable<Buffer>) => Promise<void>,
  signal: AbortSignal,
) => Promise<void>;

export interface PodSyncDependencies {
  readonly registry: Registry;
  readonly folder: PodFolder;
  readonly openContent: OpenContent;
  readonly logger: Logger;
  readonly metrics: Metrics;
  /** How long an unused version is kept. */
  readonly graceMs: number;
  /** The operator whose broadcast variables to supply. If unset, those of all operators are supplied. */
  readonly operator?: string;
  /**
   * Who reads the folder: one pod, all pods of a node, or only this process. Except for a node, `run` fails if no
   * version of an artifact can be supplied.
   */
  readonly serves: "pod" | "node" | "process";
}

const FIRST_RETRY_MS = 5_000;
const LONGEST_RETRY_MS = 60_000;

/** Keeps the newest good version of every needed artifact in a pod folder, and deletes the unused versions. */
export class PodSync {
  readonly leases = new Leases();
  private readonly supplied = new Map<string, Artifact>();
  private readonly installing = new Map<string, Promise<void>>();

  constructor(private readonly deps: PodSyncDependencies) {}

  get isReady(): boolean {
    return this.wantedNames()?.every((name) => this.supplied.has(name)) ?? false;
  }

  /** Runs until `signal` is aborted. Rejects if no version of an artifact can be supplied, unless it serves a node. */
  async run(signal: AbortSignal): Promise<void> {
    const { folder, logger, serves } = this.deps;
    await folder.prepare();
    const stopServing = serves === "process" ? undefined : await this.leases.serve(folder.leaseSocket, logger);
    await runTogether(
      [(stop) => this.followAll(new Set(), stop), (stop) => this.supplyLeased(stop), (stop) => this.deleteUnused(stop)],
      signal,
    ).finally(stopServing);
  }

  /** Each artifact is followed by its own task, so that a large transfer does not delay other updates. */
  private async followAll(followed: ReadonlySet<string>, signal: AbortSignal): Promise<void> {
    const added = (): string[] => (this.wantedNames() ?? []).filter((name) => !followed.has(name));
    if (!(await this.deps.registry.until(() => added().length > 0, { signal }))) return;
    const names = added();
    const later = (stop: AbortSignal): Promise<void> => this.followAll(new Set([...followed, ...names]), stop);
    await runTogether([later, ...names.map((name) => (stop: AbortSignal) => this.follow(name, stop))], signal);
  }

  private async follow(name: string, signal: AbortSignal): Promise<void> {
    const { registry } = this.deps;
    const newest = (): Artifact | undefined =>
      this.wantedNames()?.includes(name) ? registry.current(name) : undefined;
    for (let retryMs = FIRST_RETRY_MS; !signal.aborted; ) {
      const wanted = newest();
      if (wanted) await this.supplyBest(name, signal);
      const failed = wanted !== undefined && this.supplied.get(name) !== wanted;
      const changed = await registry.until(() => newest() !== wanted, {
        signal,
        timeoutMs: failed ? retryMs : undefined,
      });
      retryMs = changed ? FIRST_RETRY_MS : Math.min(retryMs * 2, LONGEST_RETRY_MS);
    }
  }

  private async supplyBest(name: string, signal: AbortSignal): Promise<void> {
    const { registry, metrics, serves } = this.deps;
    const problems: string[] = [];
    for (const artifact of registry.candidates(name)) {
      try {
        await this.install(artifact, signal);
        this.supplied.set(name, artifact);
        reportActive(metrics, artifact);
        return;
      } catch (error) {
        if (signal.aborted) return;
        problems.push(await this.reportFailure(artifact, error));
      }
    }
    if (problems[0] && !this.supplied.has(name) && serves !== "node") throw new SidestreamError(problems[0]);
  }

  /** Supplies the versions that operators have leased and the folder lacks. Only a replayable job leases such versions. */
  private async supplyLeased(signal: AbortSignal): Promise<void> {
    const { registry, folder } = this.deps;
    const missing = (): Artifact[] => {
      const leased = this.leases.inUse;
      return registry.allVersions().filter((artifact) => leased?.has(folder.idOf(artifact)) && !folder.has(artifact));
    };
    while (!signal.aborted && (await this.leases.changes.until(() => missing().length > 0, { signal }))) {
      for (const artifact of missing()) {
        await this.install(artifact, signal).catch(async (error: unknown) => {
          if (!signal.aborted) await this.reportFailure(artifact, error);
          await pause(FIRST_RETRY_MS, signal);
        });
      }
    }
  }

  private async reportFailure(artifact: Artifact, error: unknown): Promise<string> {
    const { folder, logger, metrics } = this.deps;
    const { name, version, source } = artifact;
    const problem = `Cannot supply "${name}" from ${source}. ${messageOf(error)}`;
    metrics.counter("sidestream_artifact_errors", { artifact: name }).inc();
    logger.error({ artifact: name, version }, problem);
    await folder.recordFailure(artifact, problem);
    return problem;
  }

  private async install(artifact: Artifact, signal: AbortSignal): Promise<void> {
    const { folder, openContent, logger } = this.deps;
    const { name, version } = artifact;
    const id = folder.idOf(artifact);
    if (folder.has(artifact)) return;
    const transfer = (): Promise<void> => openContent(artifact, (content) => folder.install(artifact, content), signal);
    const installing =
      this.installing.get(id) ??
      traced(`supply ${name}`, spanAttributes(artifact), transfer).finally(() => this.installing.delete(id));
    this.installing.set(id, installing);
    await installing;
    logger.info({ artifact: name, version }, "Ready");
  }

  /**
   * Deletes a version once two checks in a row have found it unneeded. The second check protects a version that an
   * operator is just starting to use.
   */
  private async deleteUnused(signal: AbortSignal): Promise<void> {
    const { folder, registry, logger, graceMs } = this.deps;
    for (let unneeded: string[] = []; !signal.aborted; await pause(graceMs, signal)) {
      const present = await folder.ids();
      const inUse = this.leases.inUse;
      const wanted = (this.wantedNames() ?? []).flatMap((name) =>
        [registry.current(name) ?? [], this.supplied.get(name) ?? []].flat(),
      );
      const now = present.filter(
        (id) => inUse && !inUse.has(id) && !wanted.some((artifact) => folder.idOf(artifact) === id),
      );
      const gone = now.filter((id) => unneeded.includes(id));
      await Promise.all(gone.map((id) => folder.remove(id)));
      if (gone.length > 0) logger.info({ versions: gone.length }, "Removed");
      // A lease may have arrived during the removal.
      this.leases.changes.notify();
      unneeded = now;
    }
  }

  private wantedNames(): string[] | undefined {
    const { registry, operator } = this.deps;
    const served = registry.job?.operators.filter(({ name }) => name === (operator ?? name)) ?? [];
    const files = registry.job?.files.map(({ name }) => name) ?? [];
    return served.length > 0 ? [...new Set([...files, ...served.flatMap(({ uses }) => uses)])] : undefined;
  }
}
