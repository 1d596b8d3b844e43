import type { Batch, RecordCursor } from "@sidestream/log";

/** The records that a subtask has fetched and not yet put into its chain. */
export class Backlog {
  /** Points at the next record, if there is one before `limit`. */
  next: RecordCursor | undefined;
  /** The records from this offset on must wait, because they use other versions. */
  limit = Number.POSITIVE_INFINITY;
  private batch: Batch | undefined;
  private end = 0;

  /** Replaces the backlog with the batch's records before the offset `end`. */
  fill(batch: Batch, end: number): void {
    this.batch = batch;
    this.end = end;
    this.limit = Number.POSITIVE_INFINITY;
    this.rewindTo(0);
  }

  advance(): void {
    if (!this.next?.next()) this.next = undefined;
  }

  /** Goes back to the first record of the batch that is at or after `offset`. */
  rewindTo(offset: number): void {
    this.next = this.batch?.cursor(Math.min(this.end, this.limit), offset);
    this.advance();
  }

  setLimit(limit: number): void {
    if (limit === this.limit) return;
    const offset = this.next?.offset ?? this.limit;
    this.limit = limit;
    this.rewindTo(offset);
  }

  /** A cursor of its own over the batch's records from `offset` on, whatever the limit is. */
  lookAhead(offset: number): RecordCursor | undefined {
    return this.batch?.cursor(this.end, offset);
  }
}
