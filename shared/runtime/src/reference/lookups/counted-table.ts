import type { LookupTable, RangeTable } from "@sidestream/tables";
import type { ReadableCounter } from "@sidestream/telemetry";
import type { MissedKeys } from "./missed-keys";

export interface TableCounts {
  readonly hits: ReadableCounter;
  readonly misses: ReadableCounter;
  /** Set only for a table that `operator.sampleMissedKeys` names. */
  readonly missedKeys: MissedKeys | undefined;
}

type AnyTable = LookupTable<unknown> & RangeTable<unknown>;

/**
 * The table that functions get, which counts each lookup as a hit or a miss. A lookup that throws is neither.
 * The lookups are closures and not methods, because programs pass those of a topic table on alone: `ids.map(table.get)`.
 */
export class CountedTable implements AnyTable {
  readonly get: AnyTable["get"];
  readonly has: AnyTable["has"];
  readonly getAll: AnyTable["getAll"];
  readonly at: AnyTable["at"];
  readonly values: AnyTable["values"];
  readonly #table: LookupTable<unknown>;

  constructor(table: LookupTable<unknown>, { hits, misses, missedKeys }: TableCounts) {
    const count = (isHit: boolean, key: unknown): boolean => {
      (isHit ? hits : misses).inc();
      if (!isHit) missedKeys?.note(key);
      return isHit;
    };
    this.#table = table;
    this.get = (key) => {
      const row = table.get(key);
      count(row !== undefined, key);
      return row;
    };
    this.has = (key) => count(table.has(key), key);
    this.getAll = (key) => {
      const rows = table.getAll(key);
      count(rows.length > 0, key);
      return rows;
    };
    // The key is passed on as it was given, because the table tells a key that is left out from one that is undefined.
    this.at = (point, ...key) => {
      const row = (table as AnyTable).at(point, ...key);
      (row === undefined ? misses : hits).inc();
      if (row === undefined) missedKeys?.noteAt(point, key[0]);
      return row;
    };
    this.values = () => table.values();
    Object.freeze(this);
  }

  get size(): number {
    return this.#table.size;
  }
}
