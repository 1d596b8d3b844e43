export { contentsOf } from "./contents";
export { diffTables, type RowChange, type TableDiff } from "./inspect/diff";
export { summaryOf, type TableSummary } from "./inspect/summary";
export { TableFile, type TableQuery } from "./inspect/table-file";
export { openTable, readIndex } from "./open-table";
export { checkTableOptions, type RangeColumns, TABLE_OPTION_NAMES, type TableOptions } from "./options";
export { buildTable, type RowSource } from "./rows/build-table";
export type { SourceBatch, SourcePart, SourceRow } from "./rows/source-rows";
export type { LookupTable, LookupWatch, RangeTable, Table, TableKey, TablePoint } from "./table";
