import { countOf } from "@sidestream/base";
import type { JobResult } from "@sidestream/runtime";
import type { Logger } from "@sidestream/telemetry";
import { logLookups } from "../roles/log-lookups";

/** Logs the last lines of a run on the embedded log. */
export function logSummary(result: JobResult, logger: Logger): void {
  const { finished, runTimeMs, recordsIn, recordsOut, skipped, deadLetters } = result;
  logLookups(result.tables, logger);
  if (skipped > 0) logger.warn(`${countOf(skipped, "record")} ${skipped === 1 ? "was" : "were"} skipped`);
  if (deadLetters > 0)
    logger.warn(`The job made ${countOf(deadLetters, "dead letter")}. Only Kafka keeps dead letters`);
  logger.info(`${finished ? "Done" : "Stopped"} after ${runTimeMs} ms: ${recordsIn} records in, ${recordsOut} out`);
}
