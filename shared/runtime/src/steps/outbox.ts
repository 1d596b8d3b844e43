import type { Writable } from "node:stream";
import { type Log, type NewRecord, recordSize } from "@sidestream/log";

const FULL_BYTES = 2 * 1024 * 1024;

/** Resolves once the stream has taken the text. */
export function writeText(stream: Writable, text: string | Buffer): Promise<void> {
  return new Promise((resolve, reject) => stream.write(text, (error) => (error ? reject(error) : resolve())));
}

/** Where steps put their results. */
export interface Results {
  add(topic: string, partition: number, record: NewRecord): Promise<unknown> | undefined;
  print(stream: Writable, line: string): Promise<unknown> | undefined;
}

/** Collects a batch's results. When it is full, adding gives a promise to wait for: that is the backpressure. */
export class Outbox implements Results {
  private topics = new Map<string, NewRecord[][]>();
  private printed = new Map<Writable, string>();
  private bytes = 0;
  private delivered: Promise<unknown> = Promise.resolve();

  constructor(private readonly log: Pick<Log, "append">) {}

  get isEmpty(): boolean {
    return this.bytes === 0;
  }

  add(topic: string, partition: number, record: NewRecord): Promise<unknown> | undefined {
    let partitions = this.topics.get(topic);
    if (!partitions) {
      partitions = [];
      this.topics.set(topic, partitions);
    }
    partitions[partition] ??= [];
    partitions[partition].push(record);
    return this.grow(recordSize(record));
  }

  print(stream: Writable, line: string): Promise<unknown> | undefined {
    this.printed.set(stream, `${this.printed.get(stream) ?? ""}${line}\n`);
    return this.grow(line.length + 1);
  }

  /** Resolves once all that was ever added is acknowledged. After a failure, every later flush fails too. */
  flush(): Promise<unknown> {
    if (this.isEmpty) return this.delivered;
    const appends = [...this.topics].flatMap(([topic, partitions]) =>
      partitions.flatMap((records, partition) => ({ topic, partition, records })),
    );
    const printed = [...this.printed];
    this.clear();
    this.delivered = this.delivered.then(() =>
      Promise.all([this.log.append(appends), ...printed.map(([stream, text]) => writeText(stream, text))]),
    );
    return this.delivered;
  }

  /** Forgets all that was added, and any failure, once what is under way has ended. */
  async reset(): Promise<void> {
    await this.delivered.catch(() => undefined);
    this.delivered = Promise.resolve();
    this.clear();
  }

  private clear(): void {
    this.topics = new Map();
    this.printed = new Map();
    this.bytes = 0;
  }

  private grow(bytes: number): Promise<unknown> | undefined {
    this.bytes += bytes;
    return this.bytes >= FULL_BYTES ? this.flush() : undefined;
  }
}
