import { Changes, messageOf, SidestreamError, type WaitLimits } from "@sidestream/base";
import { type Log, type LogRecord, NO_HEADERS, type Reader } from "@sidestream/log";

/** A null value deletes the key. */
export type Entry = readonly [key: string, value: Buffer | null];

/** Follows the first partition of a compacted topic and writes to it. It knows nothing of what the records mean. */
export class FollowedTopic {
  isClosed = false;
  private readonly changes = new Changes();
  private readonly reader: Reader;
  private position = 0;
  private failure: unknown;

  constructor(
    private readonly log: Log,
    private readonly topic: string,
    private readonly apply: (record: LogRecord) => void,
  ) {
    this.reader = log.reader(topic);
  }

  /** Reads the topic to its end, and then follows it until `close`. */
  async start(): Promise<void> {
    this.follow().catch((error: unknown) => {
      this.failure = error;
      this.changes.notify();
    });
    await this.catchUp().catch((error: unknown) => {
      this.close();
      throw error;
    });
  }

  /** Resolves once everything written so far has been read. */
  async catchUp(): Promise<void> {
    const [range] = await this.log.ranges(this.topic);
    await this.until(() => this.position >= (range?.end ?? 0) || this.isClosed);
  }

  /** Waits for a condition on what has been read, and rejects if the topic can no longer be read. */
  until(condition: () => boolean, limits?: WaitLimits): Promise<boolean> {
    return this.changes.until(() => {
      if (this.failure) throw this.failure;
      return condition();
    }, limits);
  }

  subscribe(listener: () => void): () => void {
    return this.changes.subscribe(listener);
  }

  close(): void {
    this.isClosed = true;
    this.reader.close();
    this.changes.notify();
  }

  /**
   * Catches up until no new records arrive. One `catchUp` is not enough, because compaction may have replaced an unread
   * record with a newer record that lies past the end offset that `catchUp` waited for.
   */
  async readToEnd(): Promise<void> {
    let before: number;
    do {
      before = this.position;
      await this.catchUp();
    } while (this.position !== before);
  }

  write(key: string, value: Buffer | null): Promise<void> {
    return this.writeAll([[key, value]]);
  }

  /** Resolves once the entries have been read back. */
  async writeAll(entries: readonly Entry[], guard?: () => void): Promise<void> {
    const records = entries.map(([key, value]) => ({ key: Buffer.from(key), value, headers: NO_HEADERS }));
    await this.log.append([{ topic: this.topic, partition: 0, records }], guard);
    await this.catchUp();
  }

  private async follow(): Promise<void> {
    this.position = (await this.log.ranges(this.topic))[0]?.start ?? 0;
    this.changes.notify();
    while (!this.isClosed) {
      for (const { records, nextOffset } of await this.reader.read(new Map([[0, this.position]]))) {
        for (const record of records) this.take(record);
        this.position = nextOffset;
        this.changes.notify();
      }
    }
  }

  private take(record: LogRecord): void {
    try {
      this.apply(record);
    } catch (error) {
      throw new SidestreamError(`Cannot read offset ${record.offset} of "${this.topic}": ${messageOf(error)}`);
    }
  }
}
