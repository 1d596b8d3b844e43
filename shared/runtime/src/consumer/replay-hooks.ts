// What the consumer calls in a replayable job. The folder `replay` implements it.
import type { Append } from "@sidestream/log";
import type { Serving } from "@sidestream/registry";
import type { Takeover } from "./resumption";
import type { Subtask } from "./subtask";

/** Commits every subtask's offsets, together with `append`. Throws `Fenced` if the partitions have a new owner. */
export type FencedWrite = (append: Append) => Promise<boolean>;

export interface ReplayHooks {
  /** Whether `update` has something to do, although no record has arrived. */
  readonly hasWork: boolean;
  /** Reads what earlier owners have logged for the subtasks that have just arrived. */
  takeOver(arrived: ReadonlyMap<Subtask, Takeover>, signal: AbortSignal): Promise<void>;
  /** Opens the chains that subtasks wait for, until `halt`. */
  openChains(halt: AbortSignal): Promise<void>;
  /**
   * Call before each round, with all of the member's subtasks. It logs new versions, and gives each subtask the chain
   * for its next records. Returns true if `versionsOf` may have changed.
   */
  update(subtasks: readonly Subtask[], write: FencedWrite): Promise<boolean>;
  versionsOf(subtask: Subtask): Serving["versions"];
}
