import type { DistributedCache, MetricGroup, PlannedStep, RuntimeContext } from "@sidestream/api";
import { quoteAll, SidestreamError } from "@sidestream/errors";
import type { Logger, Metrics } from "@sidestream/telemetry";
import type { Variable } from "../variables/variable-store";
import type { ReferenceData } from "./reference-data";

export interface Place {
  readonly operator: string;
  readonly subtask: number;
  parallelism(): number;
}

export function createContext(
  step: PlannedStep,
  { operator, subtask, parallelism }: Place,
  { files, variables }: ReferenceData,
  { logger, metrics }: { readonly logger: Logger; readonly metrics: Metrics },
): RuntimeContext {
  const cache: DistributedCache = {
    getFile: (name) => {
      const path = files.get(name);
      if (path !== undefined) return path;
      throw new SidestreamError(
        `No cached file is named "${name}". This job registers: ${quoteAll(files.keys()) || "none"}.`,
      );
    },
  };
  const own = new Map([...variables].filter(([name]) => step.variables.includes(name)));
  const variable = (name: string): Variable => {
    const found = own.get(name);
    if (found) return found;
    throw new SidestreamError(
      `No broadcast variable is named "${name}". withBroadcastSet() gives this step: ${quoteAll(own.keys()) || "none"}.`,
    );
  };
  const labels = { operator, step: step.label };
  const metricGroup: MetricGroup = {
    counter: remembered((name) => metrics.counter(name, labels)),
    // Subtasks can share a count, but not a level.
    gauge: remembered((name) => metrics.gauge(name, { ...labels, subtask: String(subtask) })),
  };
  const stepLogger = logger.child({ subtask, step: step.label });
  return {
    getDistributedCache: () => cache,
    getBroadcastVariable: <T>(name: string) => variable(name).elements as readonly T[],
    getBroadcastVariableWithInitializer: <T, R>(name: string, initializer: (elements: readonly T[]) => R) =>
      variable(name).initialized(step, initializer) as R,
    getIndexOfThisSubtask: () => subtask,
    getNumberOfParallelSubtasks: parallelism,
    getLogger: () => stepLogger,
    getMetricGroup: () => metricGroup,
  };
}

/** Plain functions look their metrics up for every record. */
function remembered<T>(find: (name: string) => T): (name: string) => T {
  const known = new Map<string, T>();
  return (name) => {
    if (!known.has(name)) known.set(name, find(name));
    return known.get(name) as T;
  };
}
