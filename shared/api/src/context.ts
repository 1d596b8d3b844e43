import type { Table } from "@sidestream/tables";
import type { Counter, Gauge, Logger } from "@sidestream/telemetry";
import type { TableHandle } from "./cached-file";
import type { MapState, StateOptions, ValueState } from "./state";

export interface DistributedCache {
  /** The local, read-only path of a registered file or directory. */
  getFile(name: string): string;
}

export interface MetricGroup {
  counter(name: string): Counter;
  gauge(name: string): Gauge;
}

/** What a function can ask of the subtask that it runs in. */
export interface RuntimeContext {
  getDistributedCache(): DistributedCache;
  /** The elements of a stream given to this step by `withBroadcastSet`: deep-frozen, and one copy for the process. */
  getBroadcastVariable<T = unknown>(name: string): readonly T[];
  /** What `initializer` makes of a broadcast variable. It runs once in a process, and all subtasks share the result. */
  getBroadcastVariableWithInitializer<T, R>(name: string, initializer: (elements: readonly T[]) => R): R;
  /** A registered table. Ask again for each record, or in `open()`: both follow new versions. */
  getTable<Row = Record<string, string>>(table: TableHandle<Row> | string): Table<Row>;
  getIndexOfThisSubtask(): number;
  getNumberOfParallelSubtasks(): number;
  getLogger(): Logger;
  getMetricGroup(): MetricGroup;
}

/** The context of `process` after `keyBy`. */
export interface KeyedContext<Key> extends RuntimeContext {
  getCurrentKey(): Key;
  /** A named value of the current key, which outlasts restarts. The handle may be made in `open()`. */
  getState<T>(name: string, options?: StateOptions): ValueState<T>;
  getMapState<MapKey, Value>(name: string, options?: StateOptions): MapState<MapKey, Value>;
}
