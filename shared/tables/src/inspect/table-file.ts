import { countOf, quoteAll, SidestreamError } from "@sidestream/base";
import { parseJson } from "@sidestream/formats";
import { DiskReader, type FoundRow } from "../index-file/disk-reader";
import { IndexOnDisk } from "../index-file/index-on-disk";
import { keySpellerOf } from "../index-file/keys";
import { Pacer } from "../index-file/pacer";
import { IndexTable } from "../index-table";
import { parseAddress } from "../values/addresses";
import { guessNearMisses, MOST_SCANNED_ROWS, scanForNearMisses } from "./near-misses";
import type { Row } from "./row-values";

/** A lookup as a person types it. With neither a key nor a point, it asks for every row. */
export interface TableQuery {
  /** The key's parts. The parts of a composite key may also be one text that holds a JSON array. */
  readonly key: readonly string[];
  /** A point in the table's ranges. If the table has no key, the point may be given in the key's place. */
  readonly point?: string | undefined;
}

export interface TableAnswer {
  readonly count: number;
  /** Whether a function would get one row or none, rather than a list. */
  readonly isSingle: boolean;
  /** Each row is read when its turn comes, so the file must still be open. */
  readonly rows: Iterable<Row>;
}

/** Digits of this length are milliseconds since 1970, which a function would pass as a number, and not 20260305. */
const MILLISECONDS = /^-?\d{9,}$/;

/** Answers lookups as a function's table does, and with the same code, but without loading the index. */
export class TableFile {
  private readonly index: IndexOnDisk;
  private opened: IndexTable<FoundRow> | undefined;

  constructor(path: string) {
    this.index = new IndexOnDisk(path);
  }

  answer(query: TableQuery): TableAnswer {
    const { index } = this;
    if (query.key.length === 0 && query.point === undefined)
      return { count: index.rows, isSingle: false, rows: this.allRows() };
    const { parts, point } = this.understand(query);
    const key = parts.length === 0 ? undefined : this.keyOf(parts);
    const isTime = index.head.extension?.points === "time";
    const found =
      point === undefined ? this.table.getAll(key) : [this.table.at(isTime ? asTime(point) : point, key) ?? []].flat();
    const isSingle = point !== undefined || (index.head.extension?.keyHas ?? "row") === "row";
    return { count: found.length, isSingle, rows: this.rowsAt(found) };
  }

  /** For a query that found nothing: whether only its point is to blame, and keys that it may have meant. */
  async explainMiss(query: TableQuery, signal: AbortSignal): Promise<{ hasKey: boolean; nearMisses: unknown[] }> {
    const { head, rows } = this.index;
    if (head.key.length === 0 || query.key.length === 0) return { hasKey: false, nearMisses: [] };
    const { parts } = this.understand(query);
    if (this.table.has(this.keyOf(parts))) return { hasKey: true, nearMisses: [] };
    const stored = keySpellerOf(head.key, head.extension)(this.keyOf(parts));
    const isExact = (head.extension?.match ?? "exact") === "exact";
    const canScan = isExact && rows <= MOST_SCANNED_ROWS && stored !== undefined;
    const has = (guess: readonly string[]): boolean =>
      guess.every((part, at) => part === parts[at] || !head.extension?.keyTypes[at]) &&
      this.table.has(this.keyOf(guess));
    const nearMisses = canScan
      ? await scanForNearMisses(this.index, stored, new Pacer(signal))
      : guessNearMisses(parts, has, { triesZeros: isExact });
    return { hasKey: false, nearMisses };
  }

  /** Whether the table is looked up by address, and the query's key is none. A network, for one, is not. */
  lacksAddress({ key: [text] }: TableQuery): boolean {
    return this.index.head.extension?.match === "cidr" && text !== undefined && !parseAddress(text, new Uint32Array(4));
  }

  close(): void {
    this.index.close();
  }

  private get table(): IndexTable<FoundRow> {
    this.opened ??= new IndexTable(new DiskReader(this.index), { onLookup: undefined });
    return this.opened;
  }

  private understand({ key, point }: TableQuery): { parts: readonly string[]; point: string | undefined } {
    const { key: columns, extension } = this.index.head;
    if (point !== undefined && extension?.keyHas !== "ranges")
      throw new SidestreamError("This table has no range option, so look a row up by its key alone, with no point.");
    if (columns.length === 0) {
      if (key.length + Number(point !== undefined) === 1) return { parts: [], point: point ?? key[0] };
      throw new SidestreamError("This table has ranges and no key, so look a row up by one point alone.");
    }
    const parts = (columns.length > 1 && key.length === 1 && partsInJson(key[0] as string)) || key;
    if (parts.length === columns.length) return { parts, point };
    const asPoint =
      extension?.keyHas === "ranges" ? " A point in its ranges is given apart from the key, with --point." : "";
    const asArray = columns.length > 1 ? `, for example as the JSON array ${JSON.stringify(columns)}` : "";
    throw new SidestreamError(
      `This table's key is ${quoteAll(columns)}, so give ${countOf(columns.length, "value")} for it${asArray}, not ${parts.length}.${asPoint}`,
    );
  }

  private keyOf(parts: readonly string[]): (string | number)[] {
    const types = this.index.head.extension?.keyTypes ?? [];
    return parts.map((part, at) => (types[at] === "date" || types[at] === "timestamp" ? asTime(part) : part));
  }

  private *allRows(): Generator<Row> {
    for (const { bytes, start } of this.index.scan()) yield this.index.rowAt(bytes, start);
  }

  private *rowsAt(found: readonly FoundRow[]): Generator<Row> {
    for (const { place } of found) yield this.index.rowAt(this.index.recordsFrom(place), 0);
  }
}

function asTime(text: string): string | number {
  return MILLISECONDS.test(text) ? Number(text) : text;
}

function partsInJson(text: string): string[] | undefined {
  try {
    const parts = parseJson(text);
    const isPart = (part: unknown): boolean => ["string", "number", "bigint"].includes(typeof part);
    return Array.isArray(parts) && parts.every(isPart) ? parts.map(String) : undefined;
  } catch {
    return undefined;
  }
}
