import type { CachedFile, Plan } from "@sidestream/api";
import { ContentStore, NodeCache, PodFolder, PodSync, type Progress, TemporaryFolder } from "@sidestream/artifacts";
import { runBeside, runTogether, whenAborted } from "@sidestream/base";
import type { Config } from "@sidestream/config";
import { Publisher, readFile, reportBadVersions, submitJob, watchSources } from "@sidestream/control";
import type { Log } from "@sidestream/log";
import { type Artifact, Registry } from "@sidestream/registry";
import { Health, type Logger, Metrics } from "@sidestream/telemetry";
import { runOperator } from "../operator/operator";
import { LoadedArtifacts } from "../reference/loaded-artifacts";
import { countsOf, type JobResult } from "./job-result";

export interface InProcessDependencies {
  readonly plan: Plan;
  readonly log: Log;
  readonly config: Config;
  readonly logger: Logger;
  readonly metrics?: Metrics;
  readonly health?: Health;
  readonly progress?: Progress;
  /** Called once the job is submitted and its operators are starting. */
  readonly onStart?: (job: StartedJob) => void;
}

/** Lets a caller in this process do what `sidestream artifact` and `status` do from another process. */
export interface StartedJob {
  readonly registry: Registry;
  /** Has the content of the job's versions. */
  readonly store: ContentStore;
  /** Aborted as soon as the operators are to stop, which a failure in any of them causes. */
  readonly stopping: AbortSignal;
  /**
   * Publishes `file`, read from `source` and with the checks of `source`. Returns undefined if the current version has
   * the same content.
   */
  publish(file: CachedFile, source: CachedFile, options?: { force?: boolean }): Promise<Artifact | undefined>;
  /** Whether the operator uses the current version of each artifact, and is opening or closing no other. */
  isUpToDate(operator: string): boolean;
}

/** Runs a whole job in this process: the same submit, node cache, sidecar and operators that are otherwise services. */
export async function runInProcess(given: InProcessDependencies, signal: AbortSignal): Promise<JobResult> {
  const {
    plan,
    log,
    logger,
    metrics = new Metrics(),
    health = new Health(given.config.operator.stallTimeoutMs),
  } = given;
  const config = { ...given.config, operator: { ...given.config.operator, exitWhenFinished: true } };
  const started = performance.now();
  const scratch = new TemporaryFolder(config.cache.dir);
  let finished = 0;
  try {
    const store = await ContentStore.open(config.cache.dir || scratch.path);
    const publishing = {
      plan,
      log,
      store,
      config,
      logger,
      metrics,
      progress: given.progress,
      selfContained: log.isEmbedded,
    };
    await submitJob({ ...publishing, signal, rerun: true });
    const registry = await Registry.open(log, plan.job);
    const folder = new PodFolder(scratch.path);
    const ended = new AbortController();
    const stopping = new AbortController();
    const { openContent } = new NodeCache({ ...publishing, registry, signal: ended.signal });
    const sync = new PodSync({
      registry,
      folder,
      openContent,
      logger,
      metrics,
      graceMs: config.cache.graceMs,
      serves: "process",
    });
    const loaded = new LoadedArtifacts();
    for (const { name } of plan.operators) loaded.resources.expect(name);
    const shared = { plan, log, registry, folder, config, metrics, loaded };
    const held = new Map<string, readonly string[]>();
    const operators = plan.operators.map((operator) => async (stop: AbortSignal) => {
      whenAborted(stop, () => stopping.abort());
      const { hold, end } = sync.leases.grant();
      const note = (ids: readonly string[]): void => {
        held.set(operator.name, ids);
        hold(ids);
      };
      const own = {
        operator,
        health: health.part(),
        lease: { hold: note, end },
        logger: logger.child({ operator: operator.name }),
      };
      // An operator that is stopped before it starts may have inherited resources.
      const release = (): Promise<void> => loaded.resources.leave(operator.name).finally(end);
      if (await runOperator({ ...shared, ...own }, stop).finally(release)) finished += 1;
    });
    given.onStart?.({
      registry,
      store,
      stopping: stopping.signal,
      publish: async (file, source, options) => {
        const deps = { ...publishing, signal };
        const read = await readFile(source, plan.baseDir, deps);
        const checked = { ...file, checks: source.checks, validate: source.validate };
        return new Publisher(registry, deps).publish({ ...read, file: checked }, "publish", options);
      },
      isUpToDate: (name) => {
        const names = [...plan.files.map((file) => file.name), ...(registry.operator(name)?.uses ?? [])];
        const wanted = names.flatMap((own) => registry.current(own) ?? []).map((artifact) => folder.idOf(artifact));
        return String(held.get(name)?.toSorted()) === String(wanted.sort());
      },
    });
    const cache = (stop: AbortSignal): Promise<void> => {
      whenAborted(stop, () => ended.abort());
      return runTogether(
        [
          (own) => sync.run(own),
          (own) => watchSources({ ...publishing, registry }, own),
          (own) => reportBadVersions(registry, metrics, own),
        ],
        stop,
      );
    };
    await runBeside((stop) => runTogether(operators, stop), cache, signal).finally(() => registry.close());
  } catch (error) {
    if (!signal.aborted || error !== signal.reason) throw error;
  } finally {
    scratch.remove();
  }
  return {
    finished: finished === plan.operators.length,
    runTimeMs: Math.round(performance.now() - started),
    ...countsOf(plan, metrics),
  };
}
