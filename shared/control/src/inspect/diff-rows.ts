import { isDeepStrictEqual } from "node:util";
import { quoteAll } from "@sidestream/base";
import { diffTables, type TableOptions } from "@sidestream/tables";
import { jsonSafe } from "./json-safe";
import type { ContentDiff, DiffLimits, Sample } from "./version-diff";

interface TableVersion {
  readonly path: string;
  readonly preparation: string;
}

export async function diffRows(from: TableVersion, to: TableVersion, limits: DiffLimits): Promise<ContentDiff> {
  const [oldOptions, options] = [optionsOf(from), optionsOf(to)];
  const { keysMatch, reordered, samples, ...counts } = await diffTables(from.path, to.path, {
    ...limits,
    range: options.range,
  });
  const differing = (Object.keys({ ...oldOptions, ...options }) as (keyof typeof options)[]).filter(
    (name) => !isDeepStrictEqual(oldOptions[name], options[name]),
  );
  const notes: string[] = [];
  if (differing.length > 0)
    notes.push(
      `The versions differ in the table's options (${quoteAll(differing)}), so rows can differ even where the sources do not.`,
    );
  if (!keysMatch)
    notes.push(
      "Their keys cannot be compared, so whole rows were: a row that differs counts as one removed and one added. " +
        "A lookup may find another row even if no row differs.",
    );
  if (reordered && options.multiple)
    notes.push(
      "Rows have moved. That is not counted, but a key's rows come in the file's order, and get gives the first.",
    );
  if (reordered && options.range && (options.onConflict ?? "error") !== "error")
    notes.push("Rows have moved. That is not counted, but their order decides which row holds where ranges overlap.");
  return { unit: "row", ...counts, samples: jsonSafe(samples) as unknown as Sample[], notes };
}

function optionsOf({ preparation }: TableVersion): TableOptions & { readonly query: string | undefined } {
  const { table, query } = JSON.parse(preparation) as { table: TableOptions; query?: string };
  return { ...table, query };
}
