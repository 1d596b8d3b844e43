import type { Plan } from "@sidestream/api";
import { ContentStore, NodeCache, type OpenContent, PodFolder, PodSync, TemporaryFolder } from "@sidestream/artifacts";
import type { Config } from "@sidestream/config";
import { EmbeddedLog, type Log } from "@sidestream/log";
import { Registry } from "@sidestream/registry";
import { Health, type Logger, Metrics } from "@sidestream/telemetry";
import { runBeside, runTogether } from "@sidestream/waiting";
import { runOperator } from "./operator/operator";
import { submitJob } from "./submit/submit";
import { VariableStore } from "./variables/variable-store";

export interface JobResult {
  /** False if the job was stopped before all of its input had ended. */
  readonly finished: boolean;
  readonly runTimeMs: number;
  /** The records that the sources gave. */
  readonly recordsIn: number;
  /** The records that reached a sink. */
  readonly recordsOut: number;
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
    await submitJob({
      plan,
      log,
      store,
      config,
      logger,
      signal,
      rerun: true,
      selfContained: log instanceof EmbeddedLog,
    });
    const registry = await Registry.open(log, plan.job);
    const folder = new PodFolder(scratch.path);
    const shared = { plan, log, registry, folder, config, metrics, variables: new VariableStore() };
    const operators = plan.operators.map((operator) => async (stop: AbortSignal) => {
      const own = { operator, health: health.part(), logger: logger.child({ operator: operator.name }) };
      if (await runOperator({ ...shared, ...own }, stop)) finished += 1;
    });
    const supply = (stop: AbortSignal): Promise<void> => {
      const nodeCache = new NodeCache({ log, registry, store, config, logger, metrics, signal: stop });
      const openContent: OpenContent = async ({ sha256 }, use) =>
        use((await nodeCache.open(sha256))?.content as AsyncIterable<Buffer>);
      return new PodSync({ registry, folder, openContent, logger, metrics }).run(stop);
    };
    await runBeside((stop) => runTogether(operators, stop), supply, signal).finally(() => registry.close());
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
    operators: Object.fromEntries(
      plan.operators.map(({ name }) => [
        name,
        { recordsIn: recordsIn(name), recordsOut: metrics.total("sidestream_records_out", { operator: name }) },
      ]),
    ),
    counters: Object.fromEntries(usersCounters.map(({ name }) => [name, metrics.total(name)])),
  };
}
