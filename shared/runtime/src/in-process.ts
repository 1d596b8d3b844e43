import type { Plan } from "@sidestream/api";
import { ContentStore, NodeCache, PodFolder, PodSync, TemporaryFolder } from "@sidestream/artifacts";
import type { Config } from "@sidestream/config";
import { EmbeddedLog, type Log } from "@sidestream/log";
import { Registry } from "@sidestream/registry";
import { Health, type Logger, Metrics } from "@sidestream/telemetry";
import { runBeside, runTogether, whenAborted } from "@sidestream/waiting";
import { runOperator } from "./operator/operator";
import { watchSources } from "./publishing/watch";
import { LoadedArtifacts } from "./reference/reference-data";
import { submitJob } from "./submit/submit";

export interface JobResult {
  /** False if the job was stopped before all of its input had ended. */
  readonly finished: boolean;
  readonly runTimeMs: number;
  /** The records that the sources gave. */
  readonly recordsIn: number;
  /** The records that reached a sink. */
  readonly recordsOut: number;
  /** The records that a policy of onError() dropped, or kept as dead letters. */
  readonly skipped: number;
  readonly deadLetters: number;
  readonly operators: Readonly<Record<string, { readonly recordsIn: number; readonly recordsOut: number }>>;
  /** The totals of the counters that the job's functions made. */
  readonly counters: Readonly<Record<string, number>>;
}

export interface InProcessSetting {
  readonly plan: Plan;
  readonly log: Log;
  readonly config: Config;
  readonly logger: Logger;
  readonly metrics?: Metrics;
  readonly health?: Health;
}

/** Runs a whole job in this process: the same submit, node cache, sidecar and operators that are otherwise services. */
export async function runInProcess(given: InProcessSetting, signal: AbortSignal): Promise<JobResult> {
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
    const publishing = { plan, log, store, config, logger, metrics, selfContained: log instanceof EmbeddedLog };
    await submitJob({ ...publishing, signal, rerun: true });
    const registry = await Registry.open(log, plan.job);
    const folder = new PodFolder(scratch.path);
    const ended = new AbortController();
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
    const shared = { plan, log, registry, folder, config, metrics, loaded: new LoadedArtifacts() };
    const operators = plan.operators.map((operator) => async (stop: AbortSignal) => {
      const own = {
        operator,
        health: health.part(),
        lease: sync.leases.grant(),
        logger: logger.child({ operator: operator.name }),
      };
      if (await runOperator({ ...shared, ...own }, stop).finally(own.lease.end)) finished += 1;
    });
    const cache = (stop: AbortSignal): Promise<void> => {
      whenAborted(stop, () => ended.abort());
      return runTogether([(own) => sync.run(own), (own) => watchSources({ ...publishing, registry }, own)], stop);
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

function countsOf(plan: Plan, metrics: Metrics): Omit<JobResult, "finished" | "runTimeMs"> {
  const recordsIn = (operator: string): number => metrics.total("sidestream_records_in", { operator });
  const usersCounters = metrics.all().filter(({ kind, labels }) => kind === "counter" && "step" in labels);
  return {
    recordsIn: plan.operators
      .filter(({ upstream }) => upstream.length === 0)
      .reduce((sum, { name }) => sum + recordsIn(name), 0),
    recordsOut: metrics.total("sidestream_sink_records"),
    skipped: metrics.total("sidestream_skipped"),
    deadLetters: metrics.total("sidestream_dead_letters"),
    operators: Object.fromEntries(
      plan.operators.map(({ name }) => [
        name,
        { recordsIn: recordsIn(name), recordsOut: metrics.total("sidestream_records_out", { operator: name }) },
      ]),
    ),
    counters: Object.fromEntries(usersCounters.map(({ name }) => [name, metrics.total(name)])),
  };
}
