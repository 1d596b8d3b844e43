import type { Plan } from "@sidestream/api";
import type { Metrics } from "@sidestream/telemetry";
import { HITS, MISSES } from "../reference/lookups/table-counts";

export interface JobResult {
  /** False if the job was stopped before all of its input had ended. */
  readonly finished: boolean;
  readonly runTimeMs: number;
  /** The number of records that the sources produced. */
  readonly recordsIn: number;
  /** The number of records that reached a sink. */
  readonly recordsOut: number;
  /** The number of records that onError("skip") dropped. */
  readonly skipped: number;
  /** The number of records that were written to the dead-letter topic. */
  readonly deadLetters: number;
  readonly operators: Readonly<Record<string, { readonly recordsIn: number; readonly recordsOut: number }>>;
  /** The totals of the counters that the job's functions made. */
  readonly counters: Readonly<Record<string, number>>;
  /** For each table, how many lookups found a row and how many found none. */
  readonly tables: Readonly<Record<string, { readonly hits: number; readonly misses: number }>>;
}

export function countsOf(plan: Plan, metrics: Metrics): Omit<JobResult, "finished" | "runTimeMs"> {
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
    tables: tableCountsOf(metrics),
  };
}

/** Adds up the lookups of all operators and threads of this process. */
export function tableCountsOf(metrics: Metrics): JobResult["tables"] {
  const names = metrics.all().flatMap(({ name, labels }) => (name === HITS ? (labels.table ?? []) : []));
  return Object.fromEntries(
    names.map((table) => [table, { hits: metrics.total(HITS, { table }), misses: metrics.total(MISSES, { table }) }]),
  );
}
