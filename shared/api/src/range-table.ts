import type { RangeColumns, RangeTable } from "@sidestream/tables";
import type { FileTableOptions, TableHandle } from "./cached-file";

export type RangeTableOptions<Row> = FileTableOptions<Row, RangeTable<Row>> & { readonly range: RangeColumns<Row> };

/** Names a table that has the `range` option, so that `getTable` offers `at` instead of `get`. */
export interface RangeTableHandle<Row> extends TableHandle<Row> {
  readonly hasRanges: true;
}
