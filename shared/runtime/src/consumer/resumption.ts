// Decides where a subtask starts. The group's offset is not enough: Kafka deletes it after a time without commits, and
// does not record whether it was for this topic or for a deleted one of the same name. The bookmarks fill those gaps.
import { SidestreamError } from "@sidestream/base";
import { type Commit, resetOffsetsCommand } from "@sidestream/log";
import { type Bookmark, countsInRun, firstOffset, type OperatorRecord } from "@sidestream/registry";

export interface Start {
  readonly offset: number;
  /** The leader epoch of the record before `offset`. */
  readonly epoch?: number;
  readonly warning?: string;
}

/** A start, and what was known of the partition and of its last owner when the start was found. */
export interface Takeover extends Start {
  readonly topicId: string | null;
  readonly earliest: number;
  readonly end: number;
  /** Whether `offset` is what an operator of this run committed. */
  readonly isOwnCommit: boolean;
  /** Whether the last owner stopped in order at `offset`. */
  readonly isHandedOver: boolean;
}

/** A partition whose offset is lost, and where a wrong guess would count records twice. */
export interface UnknownStart {
  readonly partition: number;
  /** What is known of its position, as the rest of the sentence "Partition 3 ...". */
  readonly known: string;
}

const WHY_FORGOTTEN = "it has expired (offsets.retention.minutes), or the group or the topic was deleted.";

export interface Evidence {
  readonly record: OperatorRecord;
  readonly partition: number;
  /** The first offset that the partition still has. */
  readonly earliest: number;
  readonly end: number;
  readonly commit: Commit | undefined;
  readonly opened: Bookmark | undefined;
  readonly closed: Bookmark | undefined;
  /** Set if `startFrom` or a reset chose the `startOffsets`. They are stale if the topic has been replaced since. */
  readonly chosenStart: "valid" | "stale" | undefined;
  readonly inputId: string | null;
  readonly changelogId: string | null;
  /** Whether reading a record again would repeat exactly-once output, or count it twice in keyed state. */
  readonly mustNotRepeat: boolean;
}

export function findStart(evidence: Evidence): Start | UnknownStart {
  const { record, partition, earliest, commit, opened, chosenStart } = evidence;
  const first = chosenStart === "stale" ? earliest : firstOffset(record, partition, earliest);
  requireSameChangelog(evidence);
  if (isAnother(opened?.inputId, evidence.inputId) && commit?.metadata !== "") return startOfNewTopic(evidence);
  if (commit && countsInRun(commit, record.run)) return commit;
  // An administrator may have moved the group back to before `first`.
  if (opened) return startWithoutCommit(evidence, opened, Math.max(Math.min(first, opened.offset), earliest));
  if (chosenStart === "stale") return startOfNewTopic(evidence);
  return { offset: first, warning: chosenStart && deletedBeforeStart(evidence) };
}

function deletedBeforeStart({ record, partition, earliest }: Evidence): string | undefined {
  const chosen = record.startOffsets[partition] ?? earliest;
  if (chosen >= earliest) return undefined;
  return (
    `Partition ${partition} of "${record.inputTopic}" was to be read from offset ${chosen}, but Kafka has deleted the ` +
    `records before offset ${earliest} since that start was chosen.`
  );
}

function isAnother(idBefore: string | null | undefined, id: string | null): boolean {
  return Boolean(idBefore && id && idBefore !== id);
}

function requireSameChangelog({ record, opened, changelogId }: Evidence): void {
  if (opened?.changelogTopic !== record.changelogTopic || !isAnother(opened.changelogId, changelogId)) return;
  throw new SidestreamError(
    `The state of the operator "${record.name}" is gone: its topic "${record.changelogTopic}" was deleted and created ` +
      'again. "sidestream reset" builds it anew from the input. To go on with no state, give the step a new name(), ' +
      "and submit with --discard-unread, which gives up the records that wait for it.",
  );
}

/** The group's commit is ignored: it can only come from a process that was still reading the deleted topic. */
function startOfNewTopic({ record, partition, earliest }: Evidence): Start {
  const replaced = `The topic "${record.inputTopic}" was deleted and created again`;
  if (record.endOffsets !== null) {
    throw new SidestreamError(
      `${replaced} before the operator "${record.name}" had read it to its end. Run "sidestream reset", and submit the job again.`,
    );
  }
  const warning = `${replaced}, so partition ${partition} is read from its start. State from the old topic's records stays.`;
  return { offset: earliest, warning };
}

function startWithoutCommit(evidence: Evidence, opened: Bookmark, first: number): Start | UnknownStart {
  const { record, partition, closed, inputId, mustNotRepeat } = evidence;
  const { group, inputTopic } = record;
  const forgotten = `Kafka has no offset of the group "${group}" for partition ${partition} of "${inputTopic}" any more: ${WHY_FORGOTTEN}`;
  if (!mustNotRepeat)
    return { offset: first, warning: `${forgotten} Reading from offset ${first}, so results may be repeated.` };
  const last = closed?.holder === opened.holder ? closed : opened;
  const when = new Date(last.writtenAt).toISOString();
  // Brokers that have no topic ids cannot show that the bookmark is for this topic, so there it is not trusted.
  if (last === closed && inputId !== null && inputId === closed.inputId) {
    const warning = `${forgotten} Going on from offset ${closed.offset}, where the operator stopped at ${when}.`;
    return { offset: closed.offset, epoch: closed.epoch ?? undefined, warning };
  }
  // No record was written after the bookmark, so the operator cannot have got any further.
  if (last.offset === evidence.end && inputId !== null && inputId === last.inputId)
    return { offset: last.offset, warning: `${forgotten} Going on from offset ${last.offset}, the partition's end.` };
  const known =
    last === closed
      ? `stopped at offset ${last.offset} at ${when}`
      : `was at offset ${last.offset} at ${when}, and did not stop in order after that, so it may have got as far as ${evidence.end}`;
  return { partition, known };
}

export function refuseToGuess(
  { name, group, inputTopic }: OperatorRecord,
  unknown: readonly UnknownStart[],
): SidestreamError {
  const command = resetOffsetsCommand(
    group,
    inputTopic as string,
    unknown.length === 1 ? (unknown[0] as UnknownStart).partition : "<partition>",
    "--to-offset <offset>",
  );
  return new SidestreamError(
    `Kafka has no offset of the group "${group}" for "${inputTopic}" any more: ${WHY_FORGOTTEN} Starting over would make the ` +
      `operator "${name}" count records twice. ${unknown.map(({ partition, known }) => `Partition ${partition} ${known}.`).join(" ")} ` +
      `Its last results show how far it got. Stop it, and say where to go on with "${command}", or start afresh with "sidestream reset".`,
  );
}
