import type { Pacer } from "../index-file/pacer";
import { type DiffSide, STEPS_PER_ROW } from "./diff-side";

const END = -1;
const FREE = -2;
const BATCH_ROWS = 256;
const FILTER_BITS = 22;

/**
 * Pairs rows that have no partner yet. `accept` is offered rows with equal hashes, in the files' order, and decides. So
 * a collision of hashes never changes the result.
 *
 * `before` is held one window at a time, and `after` is streamed past each window. Windows are cut by position rather
 * than by hash, so they stay small even if all rows have one key.
 */
export async function pairRows(
  before: DiffSide,
  after: DiffSide,
  hashes: "identityHashes" | "rowHashes",
  accept: (beforeRow: number, afterRow: number) => boolean,
  pacer: Pacer,
): Promise<void> {
  const waiting = new WaitingRows(before[hashes]);
  const afterHashes = after[hashes];
  const candidates = new Int32Array(BATCH_ROWS);
  const scratch = new Int32Array(BATCH_ROWS);
  // If the rows are shuffled, most of the time goes into waiting for memory. In short loops with no branches, the
  // processor waits for many rows at once, and they are then in its cache when they are compared.
  const findCandidates = (start: number): number => {
    const end = Math.min(start + BATCH_ROWS, afterHashes.length);
    let found = 0;
    for (let row = start; row < end; row++) {
      candidates[found] = row;
      found += waiting.mayHave(afterHashes[row] as number) & ~(after.paired[row] as number);
    }
    for (let at = 0; at < found; at++) scratch[at] = waiting.guess(afterHashes[candidates[at] as number] as number);
    for (let at = 0; at < found; at++) scratch[at] = before.touch(scratch[at] as number);
    return found;
  };
  for (let first = before.paired.indexOf(0); first !== -1; ) {
    const end = before.moveWindow(first);
    waiting.clear(first, end);
    for (let row = end - 1; row >= first; row--) {
      if (before.paired[row] === 0) waiting.addFirst(row);
      if (pacer.isDue()) await pacer.pause();
    }
    for (let start = 0; start < afterHashes.length && waiting.count > 0; start += BATCH_ROWS) {
      const found = findCandidates(start);
      for (let at = 0; at < found; at++) {
        const row = candidates[at] as number;
        const partner = waiting.take(afterHashes[row] as number, row, accept);
        if (partner !== END) before.paired[partner] = after.paired[row] = 1;
      }
      if (pacer.isDue(BATCH_ROWS + found * STEPS_PER_ROW)) await pacer.pause();
    }
    first = before.paired.indexOf(0, end);
  }
}

/** A hash table of the rows in a window, with one linked list for each hash. */
class WaitingRows {
  count = 0;
  /** Pairs of a hash and its list's first row. That row is END once the list is empty, and FREE in an unused slot. */
  private slots = new Int32Array(0);
  private next = new Int32Array(0);
  private first = 0;
  /** A bit for each hash's high bits. It is small enough to stay in the processor's cache, unlike the slots. */
  private readonly filter = new Int32Array(2 ** FILTER_BITS / 32);

  constructor(private readonly hashes: Int32Array) {}

  /** Makes room for the rows from `first` up to `end`. */
  clear(first: number, end: number): void {
    if (this.next.length < end - first) {
      this.next = new Int32Array(Math.ceil(1.25 * (end - first)));
      this.slots = new Int32Array(2 * 2 ** (32 - Math.clz32(1.25 * this.next.length)));
    }
    this.slots.fill(FREE);
    this.filter.fill(0);
    this.first = first;
    this.count = 0;
  }

  addFirst(row: number): void {
    const hash = this.hashes[row] as number;
    const slot = this.slotOf(hash);
    this.next[row - this.first] = Math.max(END, this.slots[slot + 1] as number);
    this.slots[slot] = hash;
    this.slots[slot + 1] = row;
    const bit = hash >>> (32 - FILTER_BITS);
    this.filter[bit >>> 5] = (this.filter[bit >>> 5] as number) | (1 << bit);
    this.count += 1;
  }

  /** Returns 0 if no row has this hash, and otherwise 1. */
  mayHave(hash: number): number {
    const bit = hash >>> (32 - FILTER_BITS);
    return ((this.filter[bit >>> 5] as number) >>> bit) & 1;
  }

  /** Returns some row of the window, which is most likely the first one with this hash. */
  guess(hash: number): number {
    return Math.max(this.first, this.slots[((hash << 1) & (this.slots.length - 1)) + 1] as number);
  }

  /** Removes and returns the first row with this hash that is accepted as the partner of `other`, or returns END. */
  take(hash: number, other: number, accept: (row: number, other: number) => boolean): number {
    const { slots, next, first } = this;
    const slot = this.slotOf(hash);
    for (let row = slots[slot + 1] as number, last = END; row >= 0; last = row, row = next[row - first] as number) {
      if (!accept(row, other)) continue;
      if (last === END) slots[slot + 1] = next[row - first] as number;
      else next[last - first] = next[row - first] as number;
      this.count -= 1;
      return row;
    }
    return END;
  }

  private slotOf(hash: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = (hash << 1) & mask;
    while (slots[slot + 1] !== FREE && slots[slot] !== hash) slot = (slot + 2) & mask;
    return slot;
  }
}
