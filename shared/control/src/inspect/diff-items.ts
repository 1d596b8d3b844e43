import { setImmediate } from "node:timers/promises";

const ITEMS_PER_TURN = 16_384;

export interface ItemDifference {
  /** The indexes of the items that only the newer list has, and of those that only the older has. */
  readonly added: readonly number[];
  readonly removed: readonly number[];
  /** Whether items that are in both lists have moved past each other. */
  readonly reordered: boolean;
}

/**
 * Compares lists as a table's rows are compared: an item that has only moved is no change. That takes linear time,
 * where the shortest edit script of a list that was sorted anew would take quadratic time and say little.
 */
export async function diffItems(
  before: readonly string[],
  after: readonly string[],
  signal: AbortSignal,
): Promise<ItemDifference> {
  // Without the common start and end, an item that is repeated, such as "}", is reported where it was really inserted.
  let [start, beforeEnd, afterEnd] = [0, before.length, after.length];
  while (start < beforeEnd && start < afterEnd && before[start] === after[start]) start += 1;
  for (; start < beforeEnd && start < afterEnd && before[beforeEnd - 1] === after[afterEnd - 1]; afterEnd--)
    beforeEnd--;
  const pause = (): Promise<void> => setImmediate(undefined, { signal });
  const firstOf = new Map<string, number>();
  const nextOf = new Int32Array(beforeEnd);
  for (let at = beforeEnd - 1; at >= start; at--) {
    nextOf[at] = firstOf.get(before[at] as string) ?? -1;
    firstOf.set(before[at] as string, at);
    if (at % ITEMS_PER_TURN === 0) await pause();
  }
  const added: number[] = [];
  const isKept = new Uint8Array(beforeEnd);
  let reordered = false;
  for (let at = start, last = -1; at < afterEnd; at++) {
    if (at % ITEMS_PER_TURN === 0) await pause();
    const partner = firstOf.get(after[at] as string) ?? -1;
    if (partner === -1) {
      added.push(at);
      continue;
    }
    firstOf.set(after[at] as string, nextOf[partner] as number);
    isKept[partner] = 1;
    reordered ||= partner < last;
    last = partner;
  }
  const removed: number[] = [];
  for (let at = isKept.indexOf(0, start); at !== -1; at = isKept.indexOf(0, at + 1)) removed.push(at);
  return { added, removed, reordered };
}
