import type { IndexOnDisk } from "../index-file/index-on-disk";
import type { Pacer } from "../index-file/pacer";
import { foldCase } from "../values/typed-keys";
import { STEPS_PER_ROW } from "./diff-side";
import { readableKey } from "./row-values";

const MOST_NEAR_MISSES = 5;
/** Reading more rows than this would make a miss slow, so a larger table is only asked for the likeliest spellings. */
export const MOST_SCANNED_ROWS = 200_000;
const LONGEST_PADDED = 20;

/** Returns the keys that equal the missed one but for letter case, spaces, accents' encoding or leading zeros. */
export async function scanForNearMisses(index: IndexOnDisk, stored: string, pacer: Pacer): Promise<unknown[]> {
  const { head, decoder } = index;
  const loosen = (key: string): string => (head.key.length === 1 ? loose(key) : partsOf(key).map(loose).join(" "));
  const wanted = loosen(stored);
  const found = new Map<string, unknown>();
  for (const { bytes, start } of index.scan()) {
    const key = decoder.key(bytes, start);
    if (loosen(key) === wanted && !found.has(key)) found.set(key, readableKey(head, key, index.rowAt(bytes, start)));
    if (found.size === MOST_NEAR_MISSES) break;
    if (pacer.isDue(STEPS_PER_ROW)) await pacer.pause();
  }
  return [...found.values()];
}

/**
 * Respells one part of the key at a time, and returns the spellings that find a row. In a table of prefixes, added zeros
 * would all find the key "0", so they are not always worth trying.
 */
export function guessNearMisses(
  parts: readonly string[],
  has: (parts: readonly string[]) => boolean,
  { triesZeros }: { triesZeros: boolean },
): unknown[] {
  return parts
    .flatMap((part, at) => [...spellingsOf(part, triesZeros)].map((spelling) => parts.with(at, spelling)))
    .filter(has)
    .slice(0, MOST_NEAR_MISSES)
    .map((key) => (key.length === 1 ? key[0] : key));
}

function spellingsOf(part: string, triesZeros: boolean): Set<string> {
  const trimmed = part.trim();
  const [lower, bare] = [trimmed.toLowerCase(), withoutZeros(trimmed)];
  const padded =
    triesZeros && /^\d+$/.test(bare)
      ? Array.from({ length: LONGEST_PADDED }, (_, at) => bare.padStart(at + 1, "0"))
      : [];
  const capitalized = lower.replace(/(?<!\p{L})\p{L}/gu, (letter) => letter.toUpperCase());
  return new Set([trimmed, lower, trimmed.toUpperCase(), capitalized, bare, ...padded, ` ${trimmed}`, `${trimmed} `]);
}

function loose(text: string): string {
  return withoutZeros(foldCase(text.normalize()).replace(/[\s\p{Cf}]/gu, ""));
}

function withoutZeros(text: string): string {
  return text.replace(/^0+(?=.)/, "");
}

/** Splits the stored text of a composite key. */
function partsOf(stored: string): string[] {
  const parts: string[] = [];
  for (let at = 0; at < stored.length; ) {
    const start = stored.indexOf(":", at) + 1;
    at = start + Number(stored.slice(at, start - 1));
    parts.push(stored.slice(start, at));
  }
  return parts;
}
