import { countOf } from "@sidestream/base";
import type { JobResult } from "@sidestream/runtime";
import type { Logger } from "@sidestream/telemetry";

/** Logs the last lines of a run on the embedded log. */
export function logSummary(result: JobResult, logger: Logger): void {
  const { finished, runTimeMs, recordsIn, recordsOut, skipped, deadLetters } = result;
  logLookups(result.tables, logger);
  if (skipped > 0) logger.warn(`${countOf(skipped, "record")} ${skipped === 1 ? "was" : "were"} skipped`);
  if (deadLetters > 0)
    logger.warn(`The job made ${countOf(deadLetters, "dead letter")}. Only Kafka keeps dead letters`);
  logger.info(`${finished ? "Done" : "Stopped"} after ${runTimeMs} ms: ${recordsIn} records in, ${recordsOut} out`);
}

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
