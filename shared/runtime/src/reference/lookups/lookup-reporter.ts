import { randomUUID } from "node:crypto";
import { messageOf, pause, SidestreamError } from "@sidestream/base";
import { ageOf, LOOKUPS_EVERY_MS, LOOKUPS_KEPT_MS, type LookupReport, type Registry } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import type { TableCounts } from "./counted-table";
import { RecentLookups } from "./recent-lookups";

const LOOK_EVERY_MS = 1_000;
/** An operator without tables only removes the reports that others have left. */
const TIDY_EVERY_MS = 60_000;
/** The job's results can wait behind a write to the registry, so one that Kafka does not take is soon given up. */
const WRITE_LIMIT_MS = 3_000;
const AFTER_FAILURE_MS = 60_000;
const STOP_LIMIT_MS = 1_000;

export interface ReporterDependencies {
  readonly operator: string;
  readonly counts: ReadonlyMap<string, TableCounts>;
  readonly registry: Pick<Registry, "noteLookups" | "removeLookups" | "lookupReports">;
  readonly logger: Logger;
  /** On the embedded log the last report may stay, since it goes with the process. */
  readonly isEmbedded: boolean;
}

/** Writes one thread's recent lookups to the registry, where the console reads them. It never fails the operator. */
export class LookupReporter {
  private readonly reporter = randomUUID();
  private readonly recent: RecentLookups;
  private latest: LookupReport | undefined;
  private nextWriteAt = 0;
  private hasWarned = false;

  constructor(private readonly deps: ReporterDependencies) {
    this.recent = new RecentLookups(deps.counts);
  }

  /** Reports for as long as `work` runs. If `work` fails, the report stays, because a missed key may be the cause. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    const ended = new AbortController();
    void this.reportUntil(ended.signal);
    let leavesReport = true;
    try {
      const result = await work();
      leavesReport = this.deps.isEmbedded;
      return result;
    } finally {
      ended.abort();
      const done = new AbortController();
      // A failure is not worth a warning now: the next operator to run removes the report once it is old.
      void (leavesReport ? this.report() : this.removeOwn()).catch(() => undefined).then(() => done.abort());
      await pause(STOP_LIMIT_MS, done.signal);
    }
  }

  private async reportUntil(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      this.recent.read();
      try {
        if (performance.now() >= this.nextWriteAt) {
          await this.report();
          await this.removeOld();
        }
      } catch (error) {
        this.nextWriteAt = performance.now() + AFTER_FAILURE_MS;
        if (!this.hasWarned && !signal.aborted)
          this.deps.logger.warn(`The console may not show this operator's lookups: ${messageOf(error)}`);
        this.hasWarned = true;
      }
      await pause(this.deps.counts.size > 0 ? LOOK_EVERY_MS : TIDY_EVERY_MS, signal);
    }
  }

  private async report(): Promise<void> {
    const news = this.recent.takeNews();
    if (!news) return;
    this.nextWriteAt = performance.now() + LOOKUPS_EVERY_MS;
    this.latest = { ...news, operator: this.deps.operator, reporter: this.reporter, endedAt: Date.now() };
    await this.deps.registry.noteLookups(this.latest, timeLimit());
  }

  private async removeOwn(): Promise<void> {
    if (this.latest) await this.deps.registry.removeLookups([this.latest], timeLimit());
  }

  /** Removes what killed processes have left, and this thread's own report once it has long been idle. */
  private async removeOld(): Promise<void> {
    const { registry } = this.deps;
    const old = registry.lookupReports().filter((report) => ageOf(report, Date.now()) > LOOKUPS_KEPT_MS);
    if (old.length > 0) await registry.removeLookups(old, timeLimit());
  }
}

/** Returns a guard for one write. Its time runs from the write's first attempt, and not while the write is in line. */
function timeLimit(): () => void {
  let startedAt: number | undefined;
  return () => {
    startedAt ??= performance.now();
    if (performance.now() - startedAt > WRITE_LIMIT_MS)
      throw new SidestreamError(`Kafka did not take a write to the registry within ${WRITE_LIMIT_MS} ms.`);
  };
}
