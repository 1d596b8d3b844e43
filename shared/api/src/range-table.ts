import type { RangeColumns, RangeTable } from "@sidestream/tables";
import type { FileTableOptions, TableHandle } from "./cached-file";

/** What `validate` is given. The unusable `get` makes the options of a range table a kind of any table's options. */
type RangeVersion<Row> = RangeTable<Row> & { readonly get: never };

export type RangeTableOptions<Row> = FileTableOptions<Row, RangeVersion<Row>> & { readonly range: RangeColumns<Row> };

/** Names a table that has the `range` option, so that `getTable` offers `at` instead of `get`. */
export interface RangeTableHandle<Row> extends TableHandle<Row> {
  readonly hasRanges: true;
}
