import type { Pacer } from "../index-file/pacer";
import { type DiffSide, STEPS_PER_ROW } from "./diff-side";

const END = -1;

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
  for (let first = before.paired.indexOf(0); first !== -1; ) {
    const end = before.moveWindow(first);
    waiting.clear(first, end);
    for (let row = end - 1; row >= first; row--) {
      if (before.paired[row] === 0) waiting.addFirst(row);
      if (pacer.isDue()) await pacer.pause();
    }
    for (let row = 0; row < afterHashes.length && waiting.count > 0; row++) {
      if (after.paired[row] === 1) continue;
      const partner = waiting.take(afterHashes[row] as number, row, accept);
      if (partner !== END) before.paired[partner] = after.paired[row] = 1;
      if (pacer.isDue(partner === END ? 1 : STEPS_PER_ROW)) await pacer.pause();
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
  private static readonly FREE = -2;

  constructor(private readonly hashes: Int32Array) {}

  /** Makes room for the rows from `first` up to `end`. */
  clear(first: number, end: number): void {
    if (this.next.length < end - first) {
      this.next = new Int32Array(Math.ceil(1.25 * (end - first)));
      this.slots = new Int32Array(2 * 2 ** (32 - Math.clz32(1.25 * this.next.length)));
    }
    this.slots.fill(WaitingRows.FREE);
    this.first = first;
    this.count = 0;
  }

  addFirst(row: number): void {
    const hash = this.hashes[row] as number;
    const slot = this.slotOf(hash);
    this.next[row - this.first] = Math.max(END, this.slots[slot + 1] as number);
    this.slots[slot] = hash;
    this.slots[slot + 1] = row;
    this.count += 1;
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
    while (slots[slot + 1] !== WaitingRows.FREE && slots[slot] !== hash) slot = (slot + 2) & mask;
    return slot;
  }
}
