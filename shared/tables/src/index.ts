export { buildTable } from "./build-table";
export { openTable } from "./open-table";
export { checkTableOptions, type TableOptions } from "./options";
export type { Table, TableKey } from "./table";
