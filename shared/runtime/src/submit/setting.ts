import type { Plan } from "@sidestream/api";
import type { PublishSetting } from "../publishing/publisher";

export interface SubmitSetting extends PublishSetting {
  readonly plan: Plan;
  /** Starts the job's bounded pipelines afresh even if nothing has changed. */
  readonly rerun: boolean;
  /** Allows giving up records that wait between operators: for a removed operator, or to rerun a custom source. */
  readonly discardUnread?: boolean;
}
