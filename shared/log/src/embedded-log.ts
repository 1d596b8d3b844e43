import { setImmediate as nextTurn } from "node:timers/promises";
import { Changes } from "@sidestream/waiting";
import { EmbeddedGroup } from "./embedded-group";
import {
  type Append,
  type Batch,
  type Commit,
  type GroupMember,
  type Log,
  type LogRecord,
  missingTopic,
  offsetOutOfRange,
  type PartitionRange,
  type Positions,
  type Reader,
  recordSize,
  recordTooLarge,
  type TopicSpec,
} from "./log";

/** Kafka's default, so that a record that fits here fits there. */
const LARGEST_RECORD = 1024 * 1024;
const READ_BYTES = 512 * 1024;
const READ_WAIT_MS = 500;
/** There is no disk to hold a backlog, so writers wait once a running consumer is this far behind. */
const LARGEST_BACKLOG_BYTES = 4 * 1024 * 1024;

interface StoredRecord extends LogRecord {
  /** The size of all that the partition was given before this record. */
  readonly bytesBefore: number;
}

class Partition {
  start = 0;
  bytes = 0;
  records: StoredRecord[] = [];

  get end(): number {
    return this.start + this.records.length;
  }

  bytesFrom(offset: number): number {
    return this.bytes - (this.records[Math.max(offset - this.start, 0)]?.bytesBefore ?? this.bytes);
  }
}

interface Topic {
  readonly keep: TopicSpec["keep"];
  readonly partitions: readonly Partition[];
  readonly groups: Map<string, EmbeddedGroup>;
}

/** A log in this process's memory, for trying and testing jobs. */
export class EmbeddedLog implements Log {
  private readonly topics = new Map<string, Topic>();
  private readonly changes = new Changes();

  async ensureTopic({ name, partitions, keep }: TopicSpec): Promise<number> {
    if (!this.topics.has(name)) {
      this.topics.set(name, {
        keep,
        partitions: Array.from({ length: partitions }, () => new Partition()),
        groups: new Map(),
      });
    }
    return this.topic(name).partitions.length;
  }

  async partitionCount(topic: string): Promise<number | undefined> {
    return this.topics.get(topic)?.partitions.length;
  }

  async ranges(topic: string): Promise<PartitionRange[]> {
    return this.topic(topic).partitions.map(({ start, end }) => ({ start, end }));
  }

  async append(appends: readonly Append[]): Promise<void> {
    for (const { topic, partition, records } of appends) {
      const stored = this.partition(topic, partition);
      for (const record of records) {
        const size = recordSize(record);
        if (size > LARGEST_RECORD) throw recordTooLarge(topic, size);
        const { key, value, headers } = record;
        stored.records.push({ offset: stored.end, key, value, headers, bytesBefore: stored.bytes });
        stored.bytes += size;
      }
    }
    this.changes.notify();
    // Without a turn of the event loop, a busy job would starve timers and signals.
    await nextTurn();
    await this.changes.until(() => !appends.some(({ topic, partition }) => this.isBacklogged(topic, partition)));
  }

  async trim(topic: string, positions: Positions): Promise<void> {
    for (const [partition, offset] of positions) {
      const stored = this.partition(topic, partition);
      if (offset <= stored.start) continue;
      stored.records = stored.records.slice(offset - stored.start);
      stored.start = offset;
    }
  }

  reader(topic: string): Reader {
    const closed = new AbortController();
    return {
      read: async (positions) => {
        await nextTurn();
        const hasNews = (): boolean =>
          [...positions].some(([partition, offset]) => this.partition(topic, partition).end !== offset);
        await this.changes.until(hasNews, { signal: closed.signal, timeoutMs: READ_WAIT_MS });
        if (closed.signal.aborted) return [];
        return [...positions].flatMap(([partition, offset]) => this.readPartition(topic, partition, offset));
      },
      close: () => closed.abort(),
    };
  }

  member(group: string, topic: string): GroupMember {
    const { groups, partitions } = this.topic(topic);
    const found = groups.get(group) ?? new EmbeddedGroup(partitions.length, this.changes);
    groups.set(group, found);
    return found.member();
  }

  async committed(group: string, topic: string): Promise<Map<number, Commit>> {
    return new Map(this.topic(topic).groups.get(group)?.commits);
  }

  async close(): Promise<void> {
    this.topics.clear();
  }

  private readPartition(topic: string, partition: number, offset: number): Batch[] {
    const stored = this.partition(topic, partition);
    if (offset < stored.start || offset > stored.end) throw offsetOutOfRange(topic, partition, offset);
    let nextOffset = offset;
    const left = stored.bytesFrom(offset);
    while (nextOffset < stored.end && left - stored.bytesFrom(nextOffset) < READ_BYTES) nextOffset += 1;
    const records = stored.records.slice(offset - stored.start, nextOffset - stored.start);
    return records.length > 0 ? [{ partition, records, nextOffset }] : [];
  }

  /** Only topics between operators hold writers back: those form no cycle, so the wait cannot become a deadlock. */
  private isBacklogged(topic: string, partition: number): boolean {
    const { keep, groups } = this.topic(topic);
    const backlog = (group: EmbeddedGroup): number =>
      this.partition(topic, partition).bytesFrom(group.commits.get(partition)?.offset ?? 0);
    return (
      keep === "untilTrimmed" &&
      [...groups.values()].some((group) => group.hasMembers && backlog(group) > LARGEST_BACKLOG_BYTES)
    );
  }

  private topic(name: string): Topic {
    const topic = this.topics.get(name);
    if (!topic) throw missingTopic(name);
    return topic;
  }

  private partition(topic: string, index: number): Partition {
    const partition = this.topic(topic).partitions[index];
    if (!partition) throw new RangeError(`The topic "${topic}" has no partition ${index}.`);
    return partition;
  }
}
