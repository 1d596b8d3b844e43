import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Log, LogRecord } from "@sidestream/log";
import type { Changes } from "@sidestream/waiting";
import { Prefetcher } from "../operator/prefetcher";
import type { Pending } from "../steps/push";

const LOOK_FOR_PARTITIONS_MS = 10_000;

/** Reads every partition of a topic from its start, with no group, and applies records only when it is told to. */
export class TopicFollower {
  private readonly positions = new Map<number, number>();
  private readonly prefetcher: Prefetcher;
  private lookedAt = 0;

  constructor(
    private readonly log: Log,
    private readonly topic: string,
    private readonly apply: (record: LogRecord) => Pending,
    private readonly wake: Changes,
    /** Called whenever records have been applied and functions may look again. */
    private readonly check: () => void = () => undefined,
  ) {
    this.prefetcher = new Prefetcher(log.reader(topic), () => wake.notify());
  }

  get hasNews(): boolean {
    return this.prefetcher.isReady;
  }

  /** Applies all that the topic holds now. Throws if `signal` comes first. */
  async catchUp(signal: AbortSignal): Promise<void> {
    const ends = await this.lookUpEnds();
    while (ends.some((end, partition) => (this.positions.get(partition) as number) < end)) {
      await this.wake.until(() => this.hasNews, { signal });
      signal.throwIfAborted();
      await this.applyFetched();
    }
    this.check();
  }

  async applyNews(): Promise<void> {
    await this.applyFetched();
    this.check();
  }

  close(): void {
    this.prefetcher.close();
  }

  private async applyFetched(): Promise<void> {
    const batches = this.prefetcher.take();
    for (const { partition, nextOffset } of batches) this.positions.set(partition, nextOffset);
    if (performance.now() - this.lookedAt > LOOK_FOR_PARTITIONS_MS) await this.lookUpEnds();
    this.prefetcher.request(new Map(this.positions));
    for (const { partition, records } of batches) {
      for (const record of records) {
        try {
          const pending = this.apply(record);
          if (pending) await pending;
        } catch (error) {
          const where = `topic "${this.topic}", partition ${partition}, offset ${record.offset}`;
          throw new SidestreamError(`Cannot apply the reference data at ${where}: ${messageOf(error)}`, {
            cause: error,
          });
        }
      }
    }
  }

  private async lookUpEnds(): Promise<number[]> {
    const ranges = await this.log.ranges(this.topic);
    this.lookedAt = performance.now();
    for (const [partition, { start }] of ranges.entries()) {
      if (!this.positions.has(partition)) this.positions.set(partition, start);
    }
    this.prefetcher.request(new Map(this.positions));
    return ranges.map(({ end }) => end);
  }
}
