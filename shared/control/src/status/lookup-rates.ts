import { ageOf, LOOKUPS_EVERY_MS, LOOKUPS_KEPT_MS, type LookupReport, type Registry } from "@sidestream/registry";

/** A thread that has let this long pass without a report is making no lookups, or has gone. */
const SILENT_AFTER_MS = 2.5 * LOOKUPS_EVERY_MS;
const MOST_MISSED_KEYS = 20;

/** One operator's recent lookups in one table, over all of its processes. */
export interface LookupRate {
  readonly operator: string;
  readonly table: string;
  /** Like `missesPerSecond`, 0 once the lookups have stopped. */
  readonly hitsPerSecond: number;
  readonly missesPerSecond: number;
  /** The share of lookups that missed, from 0 to 1. Once the lookups have stopped, it is that of the last ones. */
  readonly missRate: number;
  /** The latest first. Empty unless `operator.sampleMissedKeys` names the table. */
  readonly missedKeys: readonly string[];
  /** When the latest report was made, in milliseconds since 1970. */
  readonly reportedAt: number;
}

/** One table's part of one report. */
type Part = Omit<LookupReport, "tables"> & LookupReport["tables"][number];

/** Sorted by operator and table. A table that has had no lookups lately is left out. */
export function lookupRates(registry: Pick<Registry, "lookupReports">, now: number = Date.now()): LookupRate[] {
  const groups = new Map<string, Part[]>();
  const fresh = registry.lookupReports().filter((report) => ageOf(report, now) <= LOOKUPS_KEPT_MS);
  for (const { tables, ...report } of fresh.sort((a, b) => b.endedAt - a.endedAt)) {
    for (const table of tables) {
      const key = `${report.operator}\n${table.name}`;
      groups.set(key, [...(groups.get(key) ?? []), { ...report, ...table }]);
    }
  }
  return [...groups].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, parts]) => rateOf(parts, now));
}

/** `parts` has the latest first. */
function rateOf(parts: readonly Part[], now: number): LookupRate {
  const { operator, name, endedAt } = parts[0] as Part;
  // What a killed process left behind must not be added to the work of its successor.
  const latest = parts.filter((part) => endedAt - part.endedAt <= SILENT_AFTER_MS);
  const ongoing = latest.filter((part) => ageOf(part, now) <= SILENT_AFTER_MS);
  const [hits, misses] = [perSecond(latest, "hits"), perSecond(latest, "misses")];
  return {
    operator,
    table: name,
    hitsPerSecond: perSecond(ongoing, "hits"),
    missesPerSecond: perSecond(ongoing, "misses"),
    missRate: misses === 0 ? 0 : misses / (hits + misses),
    missedKeys: [...new Set(parts.flatMap(({ missedKeys }) => missedKeys))].slice(0, MOST_MISSED_KEYS),
    reportedAt: endedAt,
  };
}

function perSecond(parts: readonly Part[], count: "hits" | "misses"): number {
  return parts.reduce((sum, part) => sum + (part[count] * 1_000) / Math.max(part.periodMs, 1), 0);
}
