import type {
  DistributedCache,
  KafkaRecord,
  MetricGroup,
  PlannedStep,
  ResourceHandle,
  RuntimeContext,
  TableHandle,
} from "@sidestream/api";
import { quoteAll, SidestreamError } from "@sidestream/base";
import type { LookupTable, RangeTable } from "@sidestream/tables";
import type { Logger, Metrics } from "@sidestream/telemetry";
import type { ReferenceData } from "../reference/reference-data";
import type { Asker, Variable } from "../reference/variable";

export interface Place {
  readonly operator: string;
  readonly subtask: number;
  parallelism(): number;
}

export function createContext(
  step: PlannedStep,
  getRecord: () => KafkaRecord,
  { operator, subtask, parallelism }: Place,
  {
    data,
    topicTables,
  }: { readonly data: ReferenceData; readonly topicTables: ReadonlyMap<string, LookupTable<unknown>> },
  { logger, metrics }: { readonly logger: Logger; readonly metrics: Metrics },
): RuntimeContext {
  const { files, variables, resources } = data;
  const tables = new Map([...data.tables, ...topicTables]);
  const refuseResource = (name: string, asked: string): void => {
    if (resources.has(name)) throw wrongKind(name, "a resource", asked, "getResource()");
  };
  const cache: DistributedCache = {
    getFile: (name) => {
      data.noteUse(name);
      const path = files.get(name);
      if (path !== undefined) return path;
      refuseResource(name, "a cached file");
      throw new SidestreamError(
        `No cached file is named "${name}". This job registers: ${quoteAll(files.keys()) || "none"}.`,
      );
    },
  };
  const own = new Map([...variables].filter(([name]) => step.variables.includes(name)));
  const variable = (name: string): Variable => {
    data.noteUse(name);
    const found = own.get(name);
    if (found) return found;
    throw new SidestreamError(
      `No broadcast variable is named "${name}". withBroadcastSet() gives this step: ${quoteAll(own.keys()) || "none"}.`,
    );
  };
  const labels = { operator, step: step.label };
  const metricGroup: MetricGroup = {
    counter: remembered((name) => metrics.counter(name, labels)),
    // Subtasks can add to one counter, but would overwrite each other's gauge, so a gauge has the subtask as a label.
    gauge: remembered((name) => metrics.gauge(name, { ...labels, subtask: String(subtask) })),
  };
  const findTable = (name: string): LookupTable<unknown> => {
    data.noteUse(name);
    const table = tables.get(name);
    if (table) return data.counted(name, table);
    refuseResource(name, "a table");
    throw new SidestreamError(`No table is named "${name}". This job registers: ${quoteAll(tables.keys()) || "none"}.`);
  };
  const table = remembered(findTable);
  const resource = remembered((name) => {
    data.noteUse(name);
    if (resources.has(name)) return resources.get(name);
    if (tables.has(name)) throw wrongKind(name, "a table", "a resource", "getTable()");
    if (files.has(name)) throw wrongKind(name, "a cached file", "a resource", "getDistributedCache().getFile()");
    throw new SidestreamError(
      `No resource is named "${name}". This job registers: ${quoteAll(resources.keys()) || "none"}.`,
    );
  });
  const stepLogger = logger.child({ subtask, step: step.label });
  const askerOf = remembered<Asker>((name) => ({
    step,
    warn: (problem) => stepLogger.warn(`An initializer of the broadcast variable "${name}" ${problem}`),
  }));
  return {
    getRecord: getRecord as RuntimeContext["getRecord"],
    getDistributedCache: () => cache,
    getBroadcastVariable: <T>(name: string) => variable(name).elements as readonly T[],
    getBroadcastVariableWithInitializer: <T, R>(name: string, initializer: (elements: readonly T[]) => R) =>
      variable(name).initialized(askerOf(name), initializer) as R,
    getTable: <Row>(handle: TableHandle<Row> | string) =>
      table(typeof handle === "string" ? handle : handle?.name) as LookupTable<Row> & RangeTable<Row>,
    getResource: <T>(handle: ResourceHandle<T> | string) =>
      resource(typeof handle === "string" ? handle : handle?.name) as T,
    getIndexOfThisSubtask: () => subtask,
    getNumberOfParallelSubtasks: parallelism,
    getLogger: () => stepLogger,
    getMetricGroup: () => metricGroup,
  };
}

function wrongKind(name: string, kind: string, asked: string, call: string): SidestreamError {
  return new SidestreamError(`"${name}" is ${kind}, not ${asked}. Read it with ${call}.`);
}

/** Caches `find`, because plain functions look up their tables and metrics for every record. */
function remembered<T>(find: (name: string) => T): (name: string) => T {
  const known = new Map<string, { readonly name: string; readonly found: T }>();
  let last: { readonly name: string; readonly found: T } | undefined;
  return (name) => {
    if (last !== undefined && last.name === name) return last.found;
    last = known.get(name) ?? { name, found: find(name) };
    known.set(name, last);
    return last.found;
  };
}
