import type { Writable } from "node:stream";
import type { NewRecord } from "@sidestream/log";
import type { Results } from "./outbox";
import type { Pending } from "./push";

/** Holds one record's results back until it has gone through every step, so that a failure leaves none of them. */
export class Staging implements Results {
  private held: Array<(results: Results) => Pending> = [];

  add(topic: string, partition: number, record: NewRecord): undefined {
    this.held.push((results) => results.add(topic, partition, record));
  }

  print(stream: Writable, line: string): undefined {
    this.held.push((results) => results.print(stream, line));
  }

  release(results: Results): Pending {
    let pending: Pending;
    // Flushes finish in order and pass a failure on, so the last stands for all.
    for (const send of this.held) pending = send(results) ?? pending;
    this.discard();
    return pending;
  }

  discard(): void {
    this.held = [];
  }
}
