import { SidestreamError } from "@sidestream/base";
import { type SetSpan, type Switch, type Switches, spansOf } from "@sidestream/registry";
import type { Takeover } from "../consumer/resumption";

/** All switches of a partition are one Kafka record, which is written again at each switch. */
const MOST_SWITCHES = 1_000;

/** The subtask that takes a partition over. */
export type Owner = Pick<Switches, "group" | "topic" | "partition" | "boundedAt" | "exactlyOnce">;

/** Which set of versions each offset of an input partition has, and from where a new set may apply. */
export class PartitionSwitches {
  private state: Switches;
  /** False while `state` has something that a successor must know, and the topic lacks. */
  private isStored: boolean;

  /** `all` is the whole switches topic, and `groups` are the consumer groups that the job has now. */
  constructor(owner: Owner, start: Takeover, all: readonly Switches[], groups: readonly string[]) {
    const earlier = findEarlier(owner, start, all, groups);
    const stoppedAtStart = earlier?.exactlyOnce ? start.isOwnCommit : start.isHandedOver;
    const reached = !earlier || stoppedAtStart ? 0 : Math.min(start.end, earlier.boundedAt ?? start.end);
    // After an unclean leader election, a partition may have lost the records that the last switches were for.
    const settledUntil = Math.min(Math.max(earlier?.settledUntil ?? 0, reached), start.end);
    const switches = spansOf(earlier?.switches.filter(({ offset }) => offset <= start.end) ?? [], start.earliest);
    this.state = { ...owner, topicId: start.topicId, settledUntil, switches: switches.map(asSwitch) };
    this.isStored =
      !earlier ||
      (earlier.group === owner.group &&
        earlier.boundedAt === owner.boundedAt &&
        earlier.exactlyOnce === owner.exactlyOnce &&
        earlier.switches.length === switches.length &&
        settledUntil <= Math.max(earlier.settledUntil, start.offset));
  }

  /** The set of the records that arrive from now on. Undefined until the first set is logged. */
  get latest(): string | undefined {
    return this.state.switches.at(-1)?.set ?? undefined;
  }

  spanAt(offset: number): SetSpan & { readonly set: string } {
    const { switches, topic, partition } = this.state;
    const index = switches.findLastIndex((one) => one.offset <= offset);
    const { set = null, offset: from = 0 } = switches[index] ?? {};
    const until = switches[index + 1]?.offset ?? Number.POSITIVE_INFINITY;
    if (set !== null) return { offset: from, set, until };
    const why =
      index === -1
        ? "the job was not replayable, or skipped them, when they were new"
        : `only the last ${MOST_SWITCHES} switches of versions are kept`;
    const first = switches.find((one) => one.set !== null)?.offset;
    throw new SidestreamError(
      `It is not known which versions the records before offset ${first} in partition ${partition} of "${topic}" used: ${why}. ` +
        'Start later, with "sidestream reset --as-it-ran --to-time", or use the current versions, with "sidestream reset".',
    );
  }

  /**
   * Returns what must be stored before the next record is processed, or undefined if nothing. `set` is for the records
   * from `from` on. The partition's first set is for all records from `position` on.
   */
  propose(set: string | undefined, position: number, from: number): Switches | undefined {
    const { state } = this;
    if (set === undefined || set === this.latest) return this.isStored ? undefined : state;
    const last = state.switches.at(-1);
    const offset = last ? Math.max(from, state.settledUntil, last.offset) : position;
    // No record has used a switch at this same offset, so the new one takes its place.
    const before = state.switches.filter((one) => one.offset < offset);
    const switches = before.at(-1)?.set === set ? before : [...before, { offset, set }];
    return { ...state, switches: withinLimit(switches, position) };
  }

  noteStored(stored: Switches): void {
    this.state = stored;
    this.isStored = true;
  }
}

/** A reset gives a renamed operator a new group, so the switches of a group that the job no longer has are inherited. */
function findEarlier(
  { group, topic, partition }: Owner,
  { topicId, offset }: Takeover,
  all: readonly Switches[],
  groups: readonly string[],
): Switches | undefined {
  const same = all.filter((one) => one.topic === topic && one.partition === partition && one.topicId === topicId);
  const inherited = same.find((one) => !groups.includes(one.group) && (one.switches[0]?.offset ?? 0) <= offset);
  return same.find((one) => one.group === group) ?? inherited;
}

/** Replaces the oldest switches with a mark that they are forgotten. Those of unprocessed records always stay. */
function withinLimit(switches: readonly Switch[], position: number): readonly Switch[] {
  const processed = switches.findLastIndex(({ offset }) => offset <= position);
  const dropped = Math.min(switches.length - MOST_SWITCHES, processed);
  return dropped > 1 ? [{ offset: (switches[0] as Switch).offset, set: null }, ...switches.slice(dropped)] : switches;
}

function asSwitch({ offset, set }: Switch): Switch {
  return { offset, set };
}
