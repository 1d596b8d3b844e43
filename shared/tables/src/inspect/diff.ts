import { isDeepStrictEqual } from "node:util";
import { IndexOnDisk } from "../index-file/index-on-disk";
import type { Head } from "../index-file/layout";
import { Pacer } from "../index-file/pacer";
import { MATCH_KINDS, type MatchName } from "../lookups/match-kinds";
import type { RangeColumns } from "../options";
import { DiffSide, type Identity } from "./diff-side";
import { pairRows } from "./pair-rows";
import { cellOf, type Row, readableKey } from "./row-values";
import type { StoredRow } from "./stored-row";

/** How much of the older version is held at a time, and how much of the newer one is read at a time. */
const HELD_BYTES = 40 * 1024 * 1024;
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
    const before = this.before.row(one);
    const after = this.after.row(other);
    if (this.identity.hasKey && !before.hasKeyOf(after)) return false;
    if (before.columnsDifferingFrom(after).length > 0) return false;
    this.countUnchanged(one, other);
    return true;
  };

  private readonly pairIfSameIdentity = (one: number, other: number): boolean => {
    const before = this.before.row(one);
    const after = this.after.row(other);
    if (!before.hasKeyOf(after)) return false;
    const columns = before.columnsDifferingFrom(after);
    const { from } = this.identity;
    if (from !== undefined && columns.includes(from)) return false;
    if (columns.length === 0) this.countUnchanged(one, other);
    else this.countChanged(before, after, columns);
    return true;
  };

  private countChanged(before: StoredRow, after: StoredRow, columns: readonly string[]): void {
    for (const column of columns) this.changedByColumn.set(column, (this.changedByColumn.get(column) ?? 0) + 1);
    if (this.changed++ >= this.options.samples) return;
    const row = after.decode();
    const label = this.labelOf(this.after, after.key(), row);
    this.changes.push({ change: "changed", ...label, before: before.decode(), after: row, columns });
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
