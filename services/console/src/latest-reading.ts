import { Changes, messageOf } from "@sidestream/base";
import type { Overview, Reading } from "./views";

/** The least time between the end of one reading and the start of the next. */
const REST_MS = 1_500;
/** How long a request waits for a reading before it is answered with the one before. */
const PATIENCE_MS = 2_500;
const STALE_AFTER_MS = 10_000;

/** Reads the job only while somebody asks, and no more often when many do. */
export class LatestReading {
  private readonly changes = new Changes();
  private read: (() => Promise<Reading>) | undefined;
  private reading: Reading | null = null;
  private failure: string | null = "The console is connecting.";
  private isReading = false;
  private restsUntil = 0;

  connected(read: () => Promise<Reading>): void {
    this.read = read;
    this.restsUntil = 0;
  }

  /** The last reading stays, marked as out of date. */
  disconnected(reason: string): void {
    this.read = undefined;
    this.failure = reason;
  }

  async get(): Promise<Pick<Overview, "reading" | "trouble">> {
    if (this.read && !this.isReading && performance.now() >= this.restsUntil) void this.refresh(this.read);
    await this.changes.until(() => !this.isReading, { timeoutMs: PATIENCE_MS });
    const isStale = !this.reading || Date.now() - this.reading.at > STALE_AFTER_MS;
    const late = "Kafka is unreachable, or slow to answer. The console keeps trying.";
    return { reading: this.reading, trouble: this.failure ?? (isStale ? late : null) };
  }

  private async refresh(read: () => Promise<Reading>): Promise<void> {
    this.isReading = true;
    try {
      const reading = await read();
      if (this.read === read) [this.reading, this.failure] = [reading, null];
    } catch (error) {
      if (this.read === read) this.failure = messageOf(error);
    }
    this.isReading = false;
    this.restsUntil = performance.now() + REST_MS;
    this.changes.notify();
  }
}
