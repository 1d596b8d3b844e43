import type { Plan } from "@sidestream/api";
import type { ContentStore } from "@sidestream/artifacts";
import type { Config } from "@sidestream/config";
import type { Log } from "@sidestream/log";
import type { Logger } from "@sidestream/telemetry";

export interface SubmitSetting {
  readonly plan: Plan;
  readonly log: Log;
  /** Where cached files are read to. If a node cache uses the same folder, it need not fetch them again. */
  readonly store: ContentStore;
  readonly config: Config;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** Starts the job's bounded pipelines afresh even if nothing has changed. */
  readonly rerun: boolean;
  /** Allows giving up records that wait between operators: for a removed operator, or to rerun a custom source. */
  readonly discardUnread?: boolean;
  /** Whether the job runs wholly in this process, which then needs no copy of its files in the log. */
  readonly selfContained?: boolean;
}
