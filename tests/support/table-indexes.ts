import { join } from "node:path";
import { checkTableOptions } from "../../shared/tables/src/options";
import { buildTable } from "../../shared/tables/src/rows/build-table";
import { scratchFolder, writeFiles } from "./scratch";
import { build } from "./tables";

/** Returns the path of an index of these rows, which may hold values that no file format has. */
export async function indexOfRows(rows, options) {
  const folder = scratchFolder();
  const batch = {
    part: { name: "rows", holds: "values", position: "line" },
    rows: rows.map((row, at) => ({ names: Object.keys(row), values: Object.values(row), line: at + 1 })),
  };
  const checked = checkTableOptions("t", { allowEmpty: true, ...options });
  const context = { scratchDir: folder, signal: new AbortController().signal };
  const chunks = [];
  for await (const chunk of buildTable({ name: "rows", batches: [batch] }, checked, context)) chunks.push(chunk);
  return join(writeFiles(folder, { index: Buffer.concat(chunks) }), "index");
}

export const indexOfFile = async (...args) => join(scratchFolder({ index: await build(...args) }), "index");
