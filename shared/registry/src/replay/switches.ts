// The topic in which a replayable job logs the versions of its input records. The fields are documented in
// schemas/switches.avsc. It is apart from the registry because it is written in transactions, and an open transaction
// would keep every process from reading the registry.
import { messageOf, SidestreamError } from "@sidestream/base";
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";
import { type Append, type Log, NO_HEADERS, readRange } from "@sidestream/log";

export interface Switch {
  readonly offset: number;
  readonly set: string | null;
}

/** The switches of one partition, as one consumer group has logged them. */
export interface Switches {
  readonly group: string;
  readonly topic: string;
  readonly topicId: string | null;
  readonly partition: number;
  readonly settledUntil: number;
  readonly boundedAt: number | null;
  readonly exactlyOnce: boolean;
  readonly switches: readonly Switch[];
}

/** The offsets from `offset` up to `until` use one set. */
export interface SetSpan extends Switch {
  readonly until: number;
}

const switchesCodec: OwnRecordCodec<Switches> = ownRecordCodec("switches");

export const switchesTopicOf = (job: string): string => `sidestream.${job}.switches`;

/** The spans that have an offset at or after `from`. The last one has no end. */
export function spansOf(switches: readonly Switch[], from: number): SetSpan[] {
  return switches
    .map((one, index) => ({ ...one, until: switches[index + 1]?.offset ?? Number.POSITIVE_INFINITY }))
    .filter(({ until }) => until > from);
}

/**
 * Leaves out the switches of a group that the job no longer has, where one of its `groups` has logged the same partition.
 * A renamed operator inherits its switches after a reset, and the copy under the old name then falls behind.
 */
export function withoutSuperseded(all: readonly Switches[], groups: readonly string[]): Switches[] {
  const placeOf = ({ topic, partition }: Switches): string => `${topic}/${partition}`;
  const logged = new Set(all.filter(({ group }) => groups.includes(group)).map(placeOf));
  return all.filter((one) => groups.includes(one.group) || !logged.has(placeOf(one)));
}

/** Reads all that has been written, and so waits for an open transaction to end. */
export async function readSwitches(log: Log, job: string, signal?: AbortSignal): Promise<Switches[]> {
  const topic = switchesTopicOf(job);
  const start = (await log.ranges(topic))[0]?.start ?? 0;
  const [end = 0] = await log.writtenEnds(topic);
  const latest = new Map<string, Switches>();
  for await (const records of readRange(log, topic, 0, { start, end }, signal)) {
    for (const { key, value, offset } of records) {
      try {
        if (value) latest.set(String(key), switchesCodec.decode(value));
        else latest.delete(String(key));
      } catch (error) {
        throw new SidestreamError(`Cannot read offset ${offset} of "${topic}": ${messageOf(error)}`);
      }
    }
  }
  return [...latest.values()];
}

export function switchesAppend(job: string, all: readonly Switches[]): Append {
  return appendOf(job, all, (one) => switchesCodec.encode(one));
}

export function forgetSwitches(log: Log, job: string, all: readonly Switches[]): Promise<void> {
  return log.append([appendOf(job, all, () => null)]);
}

function appendOf(job: string, all: readonly Switches[], encode: (one: Switches) => Buffer | null): Append {
  const records = all.map((one) => ({
    key: Buffer.from(`${one.group}/${one.topic}/${one.partition}`),
    value: encode(one),
    headers: NO_HEADERS,
  }));
  return { topic: switchesTopicOf(job), partition: 0, records };
}
