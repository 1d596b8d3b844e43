/** A key, or the parts of a composite key in the order of the `key` option. A number finds its usual text: 8 finds "8". */
export type TableKey = string | number | bigint | readonly (string | number | bigint)[];

export interface Table<Row = Record<string, string>> {
  /** The row with this key. It is frozen, so copy it to change it. */
  get(key: TableKey): Readonly<Row> | undefined;
  has(key: TableKey): boolean;
  /** The number of different keys. */
  readonly size: number;
}
