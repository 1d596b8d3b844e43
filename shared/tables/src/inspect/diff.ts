import { isDeepStrictEqual } from "node:util";
import { IndexOnDisk } from "../index-file/index-on-disk";
import type { Head } from "../index-file/layout";
import { Pacer } from "../index-file/pacer";
import { MATCH_KINDS, type MatchName } from "../lookups/match-kinds";
import type { RangeColumns } from "../options";
import { DiffSide, type Identity } from "./diff-side";
import { pairRows } from "./pair-rows";
import { cellOf, differingColumns, isSameValue, type Row, readableKey } from "./row-values";

/** How much of the older version is held at a time, and how much of the newer one is read at a time. */
const HELD_BYTES = 24 * 1024 * 1024;
const STREAMED_BYTES = 256 * 1024;
/** The newer version may be read once for each window on the older. So windows grow, and the time stays linear. */
const MOST_WINDOWS = 16;

export interface DiffOptions {
  /** The most samples of each kind of change. */
  readonly samples: number;
  readonly signal: AbortSignal;
  /** The newer version's `range` option, if it has one. An index does not record which column its ranges start at. */
  readonly range: RangeColumns | undefined;
  /** For tests, which cannot afford tables that need several windows. */
  readonly windowBytes?: number;
}

export interface RowChange {
  readonly change: "added" | "removed" | "changed";
  /** An array for a composite key, and null in a table with no key. */
  readonly key: unknown;
  /** In a table of ranges, where the row's range starts. */
  readonly from?: unknown;
  readonly before: Row | null;
  readonly after: Row | null;
  /** The columns that differ, if the row has changed. */
  readonly columns: readonly string[];
}

export interface TableDiff {
  /** Counts of rows. `rowsBefore + added - removed` is `rowsAfter`. */
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  readonly rowsBefore: number;
  readonly rowsAfter: number;
  /** Both are empty if a version has no rows, since its columns are then unknown. */
  readonly columnsAdded: readonly string[];
  readonly columnsRemoved: readonly string[];
  /** For each column, the number of changed rows that differ in it. The largest number comes first. */
  readonly changedByColumn: readonly { readonly column: string; readonly rows: number }[];
  /** False if the versions have different kinds of key. Whole rows are then compared, and none counts as changed. */
  readonly keysMatch: boolean;
  /** Whether rows that are in both versions have moved past each other. That is not counted as a change. */
  readonly reordered: boolean;
  readonly samples: readonly RowChange[];
}

/**
 * Compares two indexes without holding either in memory. A row is identified by its key and, in a table of ranges, by
 * where its range starts. Where that leaves several rows, the equal ones are paired first and the rest in the files'
 * order.
 */
export async function diffTables(beforePath: string, afterPath: string, options: DiffOptions): Promise<TableDiff> {
  options.signal.throwIfAborted();
  const before = new IndexOnDisk(beforePath);
  let after: IndexOnDisk | undefined;
  try {
    after = new IndexOnDisk(afterPath);
    return await new Comparison(before, after, options).run();
  } finally {
    before.close();
    after?.close();
  }
}

class Comparison {
  private readonly identity: Identity;
  private readonly before: DiffSide;
  private readonly after: DiffSide;
  /** By a shape's number, whether it means the same in both versions. Number 0, a row stored whole, always does. */
  private readonly isSharedShape: boolean[];
  private readonly changedByColumn = new Map<string, number>();
  private readonly changes: RowChange[] = [];
  private changed = 0;
  private unchanged = 0;
  private reordered = false;
  private lastBefore = -1;
  private lastAfter = -1;

  constructor(
    before: IndexOnDisk,
    after: IndexOnDisk,
    private readonly options: DiffOptions,
  ) {
    const hasKey = isDeepStrictEqual(keyRulesOf(before.head), keyRulesOf(after.head));
    const isUnique = hasKey && [before, after].every(({ head }) => (head.extension?.keyHas ?? "row") === "row");
    this.identity = { hasKey, isUnique, from: isUnique ? undefined : options.range?.from };
    const held = Math.max(HELD_BYTES, Math.ceil(before.head.recordBytes / MOST_WINDOWS));
    this.before = new DiffSide(before, this.identity, options.windowBytes ?? held);
    this.after = new DiffSide(after, this.identity, options.windowBytes ?? STREAMED_BYTES);
    this.isSharedShape = [true, ...before.head.shapes.map((own, at) => isDeepStrictEqual(own, after.head.shapes[at]))];
  }

  async run(): Promise<TableDiff> {
    const { before, after, identity } = this;
    const pacer = new Pacer(this.options.signal);
    await before.survey(pacer);
    await after.survey(pacer);
    if (!identity.isUnique) await pairRows(before, after, "rowHashes", this.pairIfEqual, pacer);
    if (identity.hasKey) await pairRows(before, after, "identityHashes", this.pairIfSameIdentity, pacer);
    const [rowsBefore, rowsAfter] = [before.index.rows, after.index.rows];
    const onlyIn = (side: DiffSide, other: DiffSide): string[] =>
      other.index.rows === 0 ? [] : [...side.columns.names].filter((name) => !other.columns.names.has(name));
    return {
      added: rowsAfter - this.unchanged - this.changed,
      removed: rowsBefore - this.unchanged - this.changed,
      changed: this.changed,
      rowsBefore,
      rowsAfter,
      columnsAdded: onlyIn(after, before),
      columnsRemoved: onlyIn(before, after),
      changedByColumn: [...this.changedByColumn]
        .map(([column, rows]) => ({ column, rows }))
        .sort((one, other) => other.rows - one.rows),
      keysMatch: identity.hasKey,
      reordered: this.reordered,
      samples: [...this.unpaired(after, "added"), ...this.unpaired(before, "removed"), ...this.changes],
    };
  }

  private readonly pairIfEqual = (one: number, other: number): boolean => {
    const { before, after } = this;
    if (!this.hasSameBytes(one, other)) {
      const [oldKey, key] = [before.key(one), after.key(other)];
      if (this.identity.hasKey && oldKey !== key) return false;
      if (differingColumns(before.row(one, oldKey), after.row(other, key)).length > 0) return false;
    }
    this.countUnchanged(one, other);
    return true;
  };

  private readonly pairIfSameIdentity = (one: number, other: number): boolean => {
    if (this.hasSameBytes(one, other)) {
      this.countUnchanged(one, other);
      return true;
    }
    const { from } = this.identity;
    const key = this.after.key(other);
    const start = this.before.startOf(one);
    if (!this.before.index.decoder.hasKey(this.before.bytes, start, key)) return false;
    const before = this.before.row(one, key);
    const after = this.after.row(other, key);
    if (from !== undefined && !isSameValue(cellOf(before, from), cellOf(after, from))) return false;
    const columns = differingColumns(before, after);
    if (columns.length === 0) {
      this.countUnchanged(one, other);
      return true;
    }
    for (const column of columns) this.changedByColumn.set(column, (this.changedByColumn.get(column) ?? 0) + 1);
    if (this.changed++ < this.options.samples)
      this.changes.push({ change: "changed", ...this.labelOf(this.after, key, after), before, after, columns });
    return true;
  };

  /** A shortcut that spares decoding most rows. Rows with different bytes may still be equal. */
  private hasSameBytes(one: number, other: number): boolean {
    const { before, after } = this;
    const length = before.lengthOf(one);
    if (length !== after.lengthOf(other)) return false;
    const oldStart = before.startOf(one);
    const start = after.startOf(other);
    const oldBytes = before.bytes;
    const { bytes } = after;
    for (let at = 0; at < length; at++) if (oldBytes[oldStart + at] !== bytes[start + at]) return false;
    return this.isSharedShape[after.index.decoder.shape(bytes, start)] === true;
  }

  private countUnchanged(one: number, other: number): void {
    this.unchanged += 1;
    this.reordered ||= one < this.lastBefore || other < this.lastAfter;
    this.lastBefore = one;
    this.lastAfter = other;
  }

  private unpaired(side: DiffSide, change: "added" | "removed"): RowChange[] {
    const found: RowChange[] = [];
    const { index, paired, places } = side;
    for (let at = paired.indexOf(0); at !== -1 && found.length < this.options.samples; at = paired.indexOf(0, at + 1)) {
      const record = index.recordsFrom(places[at] as number);
      const row = index.rowAt(record, 0);
      const [before, after] = change === "added" ? [null, row] : [row, null];
      found.push({ change, ...this.labelOf(side, index.decoder.key(record, 0), row), before, after, columns: [] });
    }
    return found;
  }

  private labelOf({ index }: DiffSide, stored: string, row: Row): Pick<RowChange, "key" | "from"> {
    const key = readableKey(index.head, stored, row);
    const { from } = this.identity;
    return from === undefined ? { key } : { key, from: cellOf(row, from) ?? null };
  }
}

/** Everything that decides which text a row's key is stored under. */
function keyRulesOf({ key, extension }: Head): unknown {
  const match = (extension?.match ?? "exact") as MatchName;
  return {
    parts: key.map((column, at) => [column, extension?.keyTypes[at] ?? null]),
    ignoreCase: extension?.ignoreCase ?? false,
    respelledBy: MATCH_KINDS[match].storedKey ? match : null,
  };
}
