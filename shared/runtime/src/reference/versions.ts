import { artifactNamesOf, codeOf, type Plan, preparationIn } from "@sidestream/api";
import { type Lease, reportActive } from "@sidestream/artifacts";
import { messageOf, pause, SidestreamError } from "@sidestream/base";
import type { Artifact, Registry, Verdict } from "@sidestream/registry";
import type { Health, Metrics } from "@sidestream/telemetry";
import { HeldResources } from "./held-resources";
import { LoadFailure } from "./loaded-resources";
import { type LoadDependencies, ReferenceData } from "./reference-data";

const FIRST_POLL_MS = 5;
const LONGEST_POLL_MS = 100;
const POLL_FAILED_MS = 1_000;
const QUIET_WAIT_MS = 3_000;
const LONGEST_PROBLEM = 1_000;

export interface VersionsDependencies extends LoadDependencies {
  readonly plan: Plan;
  readonly registry: Registry;
  readonly lease: Lease;
  readonly metrics: Metrics;
  readonly health: Health;
}

/** Which version of an artifact to use. */
interface Choice {
  /** The best usable version, if it is in the pod folder. */
  readonly ready?: Artifact;
  /** The best usable version, if the sidecar is still fetching it. */
  readonly awaited?: Artifact;
  /** Why the sidecar could not supply a better version. */
  readonly failure?: string;
}

/** Chooses the versions that an operator's process uses, and records in the registry whether its functions opened on them. */
export class Versions {
  inService = new ReferenceData([], false);
  private readonly names: readonly string[];
  private readonly resources: HeldResources;
  /** The versions that are about to go into service. */
  private upcoming: readonly Artifact[] = [];
  /** In a replayable job, the versions that open chains use or that records wait for. */
  private others: readonly Artifact[] = [];
  /** The versions that failed in this process. The registry may not list them, since an outdated release publishes no verdicts. */
  private readonly rejected = new Set<Artifact>();

  /** The rejections published while falling back. They are withdrawn if the older versions fail to open too. */
  private readonly suspicions: Array<Verdict | undefined> = [];

  /** `strict` is for a bounded pipeline, which can simply run again: it fails rather than start on an older version. */
  constructor(
    private readonly deps: VersionsDependencies,
    private readonly strict: boolean,
  ) {
    const { plan, operator, loaded } = deps;
    this.resources = new HeldResources(loaded.resources, operator.name);
    this.names = artifactNamesOf(plan, operator);
  }

  /** Waits until the sidecar has supplied everything, and puts it in service. Throws if `signal` is aborted first. */
  async start(signal: AbortSignal): Promise<void> {
    const artifacts: Artifact[] = [];
    for (const name of this.names) {
      artifacts.push(await this.awaitArtifact(name, signal));
      this.hold(artifacts);
    }
    const data = new ReferenceData(artifacts, this.deps.plan.stampVersions);
    await this.resources.keepUpcoming(artifacts);
    if (this.names.some((name) => this.deps.operator.resources.has(name)))
      this.deps.health.waitingFor("load() to return");
    try {
      await this.load(data, signal);
    } catch (error) {
      if (!(error instanceof LoadFailure && (await this.fallBack(error)))) throw error;
      return this.start(signal);
    }
    this.putInService(data);
    await this.resources.keepOnly(artifacts);
  }

  /** Waits until better versions are in the pod folder, and returns the new set. Returns undefined if `signal` is aborted. */
  async next(signal: AbortSignal): Promise<ReferenceData | undefined> {
    const { registry, plan } = this.deps;
    while (!signal.aborted) {
      const newest = this.names.map((name) => this.candidates(name)[0]);
      const choices = await Promise.all(this.names.map((name) => this.choose(name)));
      const artifacts = this.inService.artifacts.map((held, index) => choices[index]?.ready ?? held);
      if (artifacts.some((artifact) => !this.inService.artifacts.includes(artifact))) {
        this.hold(artifacts);
        await this.resources.keepUpcoming(artifacts);
        return new ReferenceData(artifacts, plan.stampVersions);
      }
      await this.resources.keepUpcoming([]);
      const timeoutMs = choices.some(({ awaited }) => awaited)
        ? LONGEST_POLL_MS
        : choices.some(({ failure }) => failure)
          ? POLL_FAILED_MS
          : undefined;
      await registry.until(() => this.names.some((name, index) => this.candidates(name)[0] !== newest[index]), {
        signal,
        timeoutMs,
      });
    }
    return undefined;
  }

  load(data: ReferenceData, signal: AbortSignal): Promise<void> {
    return data.load(this.deps, signal);
  }

  /** Keeps the resources of `data` open until `closed`, for chains that will not go into service. */
  keepUntil(data: ReferenceData, closed: Promise<unknown>): void {
    this.resources.keepUntil(data.artifacts, closed);
  }

  /** Keeps these versions besides those in service, and asks the cache sidecar for any that the pod folder lacks. */
  async keepOthers(artifacts: readonly Artifact[]): Promise<void> {
    this.others = artifacts;
    await this.resources.keepOthers(artifacts);
    this.keepOnly(this.upcoming);
  }

  /** Call when the operator's functions are closed for good. Closes the resources that no other operator uses. */
  close(): Promise<void> {
    return this.resources.close();
  }

  putInService(data: ReferenceData): void {
    const { metrics, operator, logger } = this.deps;
    for (const artifact of data.artifacts) {
      reportActive(metrics, artifact, { operator: operator.name });
      if (!this.inService.artifacts.includes(artifact))
        logger.info({ artifact: artifact.name, version: artifact.version }, "In service");
    }
    this.inService = data;
  }

  /** Releases the versions that are not in service. If functions have `opened`, publishes that these versions work. */
  async confirm(opened: boolean): Promise<void> {
    await this.releaseOthers();
    this.suspicions.length = 0;
    if (opened) await this.acceptInService();
  }

  /** Publishes that the versions in service work, unless the registry says so already. */
  async acceptInService(): Promise<void> {
    for (const artifact of this.inService.artifacts) {
      if (!this.wasAccepted(artifact)) await this.judge(artifact, null);
    }
  }

  /** Call when `data` failed to load, or functions failed to open on it. Rejects new versions; those in service stay. */
  async reject(data: ReferenceData, error: unknown): Promise<void> {
    const changed = data.artifacts.filter((artifact) => !this.inService.artifacts.includes(artifact));
    for (const artifact of error instanceof LoadFailure ? [error.artifact] : suspectsAmong(changed, data)) {
      const isNewer = artifact.version > (this.inService.versionOf(artifact.name)?.version ?? 0);
      await this.rejectVersion(artifact, error, isNewer);
    }
    await this.resources.keepUpcoming(changed.filter((artifact) => !this.rejected.has(artifact)));
    await this.releaseOthers();
  }

  /** Call when `load` or `open()` failed at start-up. Returns true if `start` should be tried again, on older versions. */
  async fallBack(error: unknown): Promise<boolean> {
    const { registry } = this.deps;
    // All operators run the same `load`, so any operator's verdict is proof of it. A custom source publishes none.
    const isProven = (artifact: Artifact): boolean =>
      error instanceof LoadFailure
        ? registry.verdictsOn(artifact).some(({ problem }) => problem === null)
        : this.wasAccepted(artifact);
    const hasProvenPredecessor = ({ name, version }: Artifact): boolean =>
      this.candidates(name).some((older) => older.version < version && isProven(older));
    const tried = error instanceof LoadFailure ? [error.artifact] : this.inService.artifacts;
    const unproven = this.strict
      ? []
      : tried.filter((artifact) => !isProven(artifact) && hasProvenPredecessor(artifact));
    for (const artifact of suspectsAmong(unproven, this.inService))
      this.suspicions.push(await this.rejectVersion(artifact, error, true));
    // If the proven versions fail too, the fault is in the code and not in the data, so withdraw the rejections.
    for (const verdict of unproven.length === 0 ? this.suspicions.splice(0) : []) {
      if (verdict) await registry.withdraw(verdict);
    }
    return unproven.length > 0;
  }

  private async rejectVersion(artifact: Artifact, error: unknown, forEveryone: boolean): Promise<Verdict | undefined> {
    const { metrics, logger, operator } = this.deps;
    const { name, version } = artifact;
    this.rejected.add(artifact);
    metrics.counter("sidestream_artifact_errors", { operator: operator.name, artifact: name }).inc();
    logger.error(
      { artifact: name, version, problem: messageOf(error) },
      "Rejected; the last good version stays in service",
    );
    return forEveryone ? this.judge(artifact, messageOf(error).slice(0, LONGEST_PROBLEM)) : undefined;
  }

  /** Publishes a verdict, unless this process runs outdated code or the version is rejected already. */
  private async judge(artifact: Artifact, problem: string | null): Promise<Verdict | undefined> {
    const { registry, operator } = this.deps;
    const code = codeOf(operator);
    if (registry.operator(operator.name)?.code !== code || registry.rejectionOf(artifact)) return undefined;
    const verdict = { name: artifact.name, version: artifact.version, operator: operator.name, code, problem };
    await registry.judge(verdict);
    return verdict;
  }

  private wasAccepted(artifact: Artifact): boolean {
    const { registry, operator } = this.deps;
    return registry
      .verdictsOn(artifact)
      .some((verdict) => verdict.operator === operator.name && verdict.problem === null);
  }

  private candidates(name: string): Artifact[] {
    const preparation = preparationIn(this.deps.plan, name);
    const all = this.deps.registry.candidates(name, preparation).filter((artifact) => !this.rejected.has(artifact));
    return this.strict ? all.slice(0, 1) : all;
  }

  private async choose(name: string): Promise<Choice> {
    const { folder } = this.deps;
    let failure: string | undefined;
    for (const artifact of this.candidates(name)) {
      if (folder.has(artifact)) return { ready: artifact, failure };
      const problem = await folder.failureOf(artifact);
      if (!problem) return { awaited: artifact };
      failure ??= problem;
    }
    return { failure };
  }

  private async awaitArtifact(name: string, signal: AbortSignal): Promise<Artifact> {
    const { registry, config, logger, health } = this.deps;
    const started = performance.now();
    let said = false;
    for (let pollMs = FIRST_POLL_MS; ; pollMs = Math.min(pollMs * 1.5, LONGEST_POLL_MS)) {
      signal.throwIfAborted();
      const { ready, awaited, failure } = await this.choose(name);
      if (ready && failure)
        logger.warn(
          { artifact: name, version: ready.version, problem: failure },
          "Starting on an older version until the current one can be had",
        );
      if (ready) return ready;
      if (failure) throw new SidestreamError(failure);
      const sealer = registry.sealerOf(name)?.name;
      const unpublished = sealer
        ? `the operator "${sealer}" to seal the broadcast variable "${name}"`
        : `a usable version of "${name}" to be published`;
      const what = awaited ? `the cache sidecar to supply "${name}" (${awaited.source})` : unpublished;
      health.waitingFor(what);
      const waited = performance.now() - started;
      if (waited > config.cache.waitTimeoutMs) {
        throw new SidestreamError(
          `Gave up waiting for ${what} after ${config.cache.waitTimeoutMs} ms (cache.waitTimeoutMs). Check that it is running.`,
        );
      }
      if (waited > QUIET_WAIT_MS && !said) logger.info(`Waiting for ${what}`);
      said ||= waited > QUIET_WAIT_MS;
      await pause(pollMs, signal);
    }
  }

  private async releaseOthers(): Promise<void> {
    // Resources are closed first, because `close` may still need the version's files.
    await this.resources.keepOnly(this.inService.artifacts);
    this.keepOnly([]);
  }

  private keepOnly(upcoming: readonly Artifact[]): void {
    const { loaded, operator, folder } = this.deps;
    this.hold(upcoming);
    loaded.keepOnly(
      operator.name,
      this.held().map((artifact) => folder.pathOf(artifact)),
    );
  }

  /** Leases the versions in use and `upcoming`, so that the sidecar does not delete them. */
  private hold(upcoming: readonly Artifact[]): void {
    const { lease, folder } = this.deps;
    this.upcoming = upcoming;
    if (this.names.length > 0) lease.hold(this.held().map((artifact) => folder.idOf(artifact)));
  }

  private held(): Artifact[] {
    const { artifacts } = this.inService;
    return [...artifacts, ...this.upcoming, ...this.others.filter((artifact) => !artifacts.includes(artifact))];
  }
}

/** If several artifacts are new at once, only those that the failing functions asked for are blamed. */
function suspectsAmong(artifacts: readonly Artifact[], data: ReferenceData): readonly Artifact[] {
  const asked = artifacts.filter(({ name }) => data.used.has(name));
  return asked.length > 0 ? asked : artifacts;
}
