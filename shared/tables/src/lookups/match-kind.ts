import type { Index } from "../index-file/reader";
import type { DirectoryWriter } from "../index-file/writer";

/** Returns a number other than NONE to end the search, or NONE to be offered the next best key. */
export type Choose = (target: number) => number;

/** Offers `choose` the targets of the keys that match the text, best first. Returns its answer, or NONE. */
export type Matcher = (text: string, choose: Choose) => number;

/** A way in which keys match what is looked up: a value of the `match` option. List it in match-kinds.ts. */
export interface MatchKind {
  /** Whether the `ignoreCase` option means anything. */
  readonly canIgnoreCase: boolean;
  /** Whether the matcher calls `Index.find`, which needs the hash table. */
  readonly needsSlots: boolean;
  /**
   * Returns the text to store a row's key under, which is the same for keys that mean the same. Throws a
   * `SidestreamError` with a clause for a key that could never match, and passes `doubt` a clause for one that may be a
   * mistake.
   */
  storedKey?(key: string, doubt: (problem: string) => void): string;
  newDirectory?(): DirectoryWriter;
  open(index: Index): Matcher;
}
