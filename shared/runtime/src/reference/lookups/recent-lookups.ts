import type { LookupReport } from "@sidestream/registry";
import type { TableCounts } from "./counted-table";

/** Long enough that a table with few lookups has a steady miss rate. */
const PERIOD_MS = 60_000;

interface Reading {
  readonly at: number;
  readonly tables: ReadonlyMap<string, { readonly hits: number; readonly misses: number }>;
}

/** Turns an operator's counters, which only grow, into the counts of the last minute. */
export class RecentLookups {
  /** The oldest first. There is always one. */
  private readonly readings: Reading[] = [];
  private taken: number;

  constructor(private readonly counts: ReadonlyMap<string, TableCounts>) {
    this.taken = totalOf(this.read());
  }

  /** Returns undefined if there has been no lookup since the last call. Leaves out tables with nothing to show. */
  takeNews(): Pick<LookupReport, "periodMs" | "tables"> | undefined {
    const last = this.read();
    const first = this.readings[0] as Reading;
    if (totalOf(last) === this.taken) return undefined;
    this.taken = totalOf(last);
    const tables = [...last.tables].map(([name, { hits, misses }]) => ({
      name,
      hits: hits - (first.tables.get(name)?.hits ?? 0),
      misses: misses - (first.tables.get(name)?.misses ?? 0),
      missedKeys: this.counts.get(name)?.missedKeys?.take() ?? [],
    }));
    return {
      periodMs: Math.ceil(last.at - first.at),
      tables: tables.filter(({ hits, misses, missedKeys }) => hits + misses + missedKeys.length > 0),
    };
  }

  /** Call this regularly, so that there is a reading from the start of the period. */
  read(): Reading {
    const tables = new Map(
      [...this.counts].map(([name, { hits, misses }]) => [name, { hits: hits.read(), misses: misses.read() }]),
    );
    const reading = { at: performance.now(), tables };
    this.readings.push(reading);
    while (reading.at - (this.readings[1] ?? reading).at >= PERIOD_MS) this.readings.shift();
    return reading;
  }
}

function totalOf({ tables }: Reading): number {
  return [...tables.values()].reduce((sum, { hits, misses }) => sum + hits + misses, 0);
}
