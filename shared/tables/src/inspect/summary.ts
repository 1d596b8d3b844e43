import { IndexOnDisk } from "../index-file/index-on-disk";
import { mayHaveWholeRows } from "../index-file/records";
import { Columns } from "./columns";

export interface TableSummary {
  /** Counts rows, of which a key may have several. */
  readonly rows: number;
  /** Every column that some row has. An index with no rows does not know its columns. */
  readonly columns: string[];
}

/** Reads only as far as the last row with a new list of columns, which in most tables is the first row. */
export function summaryOf(indexPath: string): TableSummary {
  const index = new IndexOnDisk(indexPath);
  try {
    const columns = new Columns(index);
    const needsEveryRow = mayHaveWholeRows(index.head.shapes);
    for (const record of index.scan()) {
      columns.add(record);
      if (!needsEveryRow && columns.hasSeenEveryShape) break;
    }
    return { rows: index.rows, columns: [...columns.names] };
  } finally {
    index.close();
  }
}
