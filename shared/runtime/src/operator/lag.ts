import { pause } from "@sidestream/waiting";
import type { OperatorRun } from "./operator-run";

const POLL_MS = 5_000;

/** Knows where the input ends. It asks the broker itself, since a stalled operator fetches nothing to learn it from. */
export class Lag {
  private partitionsAtJoin = 0;
  private ends: readonly number[] = [];

  constructor(
    private readonly run: OperatorRun,
    private readonly onPolled: () => void,
  ) {}

  /** Kafka tells a group nothing when its topic grows; the members have to notice, and join again. */
  get hasNewPartitions(): boolean {
    return this.run.followsPartitions && this.ends.length > this.partitionsAtJoin;
  }

  /** Counted before the join, since a partition that appears during it may be assigned to nobody. */
  async noteJoining(): Promise<void> {
    const { log, operator, followsPartitions } = this.run;
    if (followsPartitions) this.partitionsAtJoin = (await log.partitionCount(operator.inputTopic as string)) ?? 0;
  }

  /** Reports a partition's lag until the returned function is called. */
  report(partition: number, progress: { readonly position: number; readonly fetched: number }): () => void {
    const labels = { operator: this.run.operator.name, partition: String(partition) };
    const behind = (): number => Math.max(this.ends[partition] ?? 0, progress.fetched) - progress.position;
    return this.run.metrics.observe("sidestream_lag_records", labels, behind);
  }

  /** Runs until stopped. A failure here is the consumer's to report. */
  async follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const ranges = await this.run.log.ranges(this.run.operator.inputTopic as string).catch(() => undefined);
      this.ends = ranges?.map(({ end }) => end) ?? this.ends;
      this.onPolled();
      await pause(POLL_MS, signal);
    }
  }
}
