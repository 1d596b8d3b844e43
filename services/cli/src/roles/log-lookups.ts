import { countOf } from "@sidestream/base";
import type { JobResult } from "@sidestream/runtime";
import type { Logger } from "@sidestream/telemetry";

/** Logs the miss rate of each table that was looked up. On Kafka, each operator's process does so as it ends. */
export function logLookups(tables: JobResult["tables"], logger: Logger): void {
  for (const [name, { hits, misses }] of Object.entries(tables)) {
    const all = hits + misses;
    if (all > 0)
      logger.info(`Table "${name}": ${misses} of ${countOf(all, "lookup")} missed (${percentOf(misses, all)})`);
  }
}

/** Never rounds to 0% or 100%, which would say that no lookup missed or that none hit. */
function percentOf(part: number, whole: number): string {
  const percent = Math.round((part / whole) * 1_000) / 10;
  if (percent === 0 && part > 0) return "under 0.1%";
  return percent === 100 && part < whole ? "over 99.9%" : `${percent}%`;
}
