import { layoutOf } from "@sidestream/api";
import { aborted, runBeside, SidestreamError } from "@sidestream/base";
import { awaitRelease, type OperatorRecord } from "@sidestream/registry";
import { LookupReporter } from "../reference/lookups/lookup-reporter";
import { runAsSubmitted } from "./assemble";
import type { OperatorDependencies } from "./dependencies";
import { isPausedByDrain, missingReaderOf } from "./release-changes";

const DRAIN_POLL_MS = 1_000;

/**
 * Runs one process's share of an operator, and starts it again whenever a submit changes its record in the registry.
 * Returns true if the operator has finished, and false if `signal` stopped it first.
 */
export function runOperator(deps: OperatorDependencies, signal: AbortSignal): Promise<boolean> {
  const { operator, registry, logger, log, loaded } = deps;
  const counts = loaded.lookups.of(deps).byTable;
  const reporter = new LookupReporter({
    operator: operator.name,
    counts,
    registry,
    logger,
    isEmbedded: log.isEmbedded,
  });
  return reporter.during(() => runEachSubmit(deps, signal));
}

async function runEachSubmit(deps: OperatorDependencies, signal: AbortSignal): Promise<boolean> {
  const { plan, registry, operator, config, logger, health } = deps;
  let finished = false;
  while (!signal.aborted) {
    await awaitDrain(deps, signal);
    health.waitingFor("this version of the job to be submitted");
    const record = await awaitSubmitted(deps, signal);
    if (!record) break;
    const isSuperseded = (): boolean =>
      (registry.operator(operator.name) ?? record).completionId !== record.completionId;
    const mustPause = (): boolean =>
      !finished &&
      !record.replayable &&
      (isPausedByDrain(plan, record, registry) || missingReaderOf(operator, registry) !== undefined);
    let hasPaused = false;
    const work = async (stop: AbortSignal): Promise<void> => {
      await runAsSubmitted(record, deps, stop).catch((error: unknown) => {
        if (!stop.aborted || (error as Error).name !== "AbortError") throw error;
      });
      finished = registry.hasFinished(record);
      if (finished) {
        health.ready();
        logger.info("Finished");
      }
      if (!config.operator.exitWhenFinished) await aborted(stop);
    };
    const watch = async (stop: AbortSignal): Promise<void> => {
      const hasChanged = await registry.until(() => isSuperseded() || mustPause(), { signal: stop });
      hasPaused = hasChanged && !isSuperseded();
    };
    await runBeside(work, watch, signal);
    if (hasPaused && !finished) continue;
    if (!isSuperseded() || (finished && config.operator.exitWhenFinished)) break;
    if (config.operator.exitWhenFinished && registry.operator(operator.name)?.run !== record.run) {
      throw new SidestreamError(
        `The run of the operator "${operator.name}" was cut short: another submit or run of this job has started a new one.`,
      );
    }
    finished = false;
    logger.info("A new run was submitted");
  }
  return finished;
}

async function awaitDrain(
  { registry, plan, operator, logger, health }: OperatorDependencies,
  signal: AbortSignal,
): Promise<void> {
  const record = registry.operator(operator.name);
  const mayRun = (): boolean => !record || !isPausedByDrain(plan, record, registry);
  if (mayRun()) return;
  logger.info("Paused while a submit drains an operator that it removes");
  health.waitingFor("a submit to drain an operator that it removes");
  while (!mayRun() && !signal.aborted) await registry.until(mayRun, { signal, timeoutMs: DRAIN_POLL_MS });
}

/** Waits until the submitted job matches this code. A process may start before its release is submitted, or outlive it. */
async function awaitSubmitted(
  { registry, plan, operator, config, logger }: OperatorDependencies,
  signal: AbortSignal,
): Promise<OperatorRecord | undefined> {
  const layout = layoutOf(operator);
  const matches = (): boolean =>
    registry.operator(operator.name)?.layout === layout &&
    missingReaderOf(operator, registry) === undefined &&
    plan.files.every(({ name, preparation }) =>
      registry.job?.files.some((file) => file.name === name && file.preparation === preparation),
    );
  if (!matches()) logger.info("Waiting for this version of the job to be submitted");
  const timeoutMs = config.cache.waitTimeoutMs;
  if (await awaitRelease(registry, operator.name, matches, { signal, timeoutMs }))
    return registry.operator(operator.name);
  if (signal.aborted) return undefined;
  throw new SidestreamError(
    `The submitted job "${plan.job}" has no operator "${operator.name}" with these topics and files, and none came within ` +
      `${timeoutMs} ms (cache.waitTimeoutMs). Run "sidestream submit" with this version of the job.`,
  );
}
