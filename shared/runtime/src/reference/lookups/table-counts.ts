import { type OperatorPlan, type Plan, preparationOf, runsFunctions } from "@sidestream/api";
import { quoteAll } from "@sidestream/base";
import type { Config } from "@sidestream/config";
import type { LookupTable } from "@sidestream/tables";
import type { Logger, Metrics } from "@sidestream/telemetry";
import { CountedTable, type TableCounts } from "./counted-table";
import { MissedKeys } from "./missed-keys";

export const HITS = "sidestream_table_hits";
export const MISSES = "sidestream_table_misses";

export interface CountsDependencies {
  readonly plan: Plan;
  readonly operator: OperatorPlan;
  readonly config: Config;
  readonly logger: Logger;
  readonly metrics: Metrics;
}

/** What one operator's lookups have found on this thread, over all versions of each table. */
export class OperatorCounts {
  readonly byTable = new Map<string, TableCounts>();
  /**
   * Functions may key a cache of their own by the table, so a version must stay one object through a rebalance. Tables
   * with the same content are loaded once, so one loaded table can have a view for each of several names.
   */
  private readonly views = new WeakMap<LookupTable<unknown>, Map<string, LookupTable<unknown>>>();

  /** Creates the counters at 0, since a counter that first appears with a higher value shows no increase. */
  constructor({ plan, operator, config, metrics }: CountsDependencies) {
    for (const table of runsFunctions(operator) ? tableNamesOf(plan) : []) {
      const labels = { operator: operator.name, table };
      this.byTable.set(table, {
        hits: metrics.counter(HITS, labels),
        misses: metrics.counter(MISSES, labels),
        missedKeys: config.operator.sampleMissedKeys.includes(table) ? new MissedKeys() : undefined,
      });
    }
  }

  /** Operators in one process share a version of a table, so each counts through a view of its own. */
  counted(name: string, table: LookupTable<unknown>): LookupTable<unknown> {
    const byName = this.views.get(table) ?? new Map<string, LookupTable<unknown>>();
    const view = byName.get(name) ?? new CountedTable(table, this.byTable.get(name) as TableCounts);
    this.views.set(table, byName.set(name, view));
    return view;
  }
}

/** The counts of each operator that runs on this thread. */
export class LookupCounts {
  private readonly operators = new Map<string, OperatorCounts>();

  of(deps: CountsDependencies): OperatorCounts {
    if (this.operators.size === 0) warnOfUnknownTables(deps);
    const counts = this.operators.get(deps.operator.name) ?? new OperatorCounts(deps);
    this.operators.set(deps.operator.name, counts);
    return counts;
  }
}

function tableNamesOf({ files, topicTables }: Plan): string[] {
  return [...files.filter((file) => preparationOf(file).table).map(({ name }) => name), ...topicTables.keys()];
}

function warnOfUnknownTables({ plan, config, logger }: CountsDependencies): void {
  const tables = tableNamesOf(plan);
  const unknown = config.operator.sampleMissedKeys.filter((name) => !tables.includes(name));
  if (unknown.length === 0) return;
  logger.warn(
    `operator.sampleMissedKeys names ${quoteAll(unknown)}, but this job's tables are: ${quoteAll(tables) || "none"}.`,
  );
}
