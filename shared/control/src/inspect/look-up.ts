import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { quoteAll, quoteStart, SidestreamError } from "@sidestream/base";
import { decodeElements } from "@sidestream/formats";
import type { Artifact } from "@sidestream/registry";
import { TableFile, type TableQuery } from "@sidestream/tables";
import { LARGEST_LIST_BYTES } from "./diff-lists";
import { filesIn } from "./directory-files";
import { type Json, jsonSafe } from "./json-safe";
import { revealed } from "./revealed";
import type { VersionContents } from "./version-contents";

const DEFAULT_LIMIT = 100;
const LONGEST_QUOTED = 200;
const MOST_FILES_NAMED = 10;

/** With neither a key nor a point, it asks for every row of a table, element of a variable or file of a directory. */
export interface LookupRequest {
  /** A composite key is its parts, or one text that holds them as a JSON array. */
  readonly key?: string | readonly string[] | undefined;
  /** A point in a table's ranges. If the table has no key, the point may be given as `key` instead. */
  readonly point?: string | undefined;
  readonly signal: AbortSignal;
}

/** Holds only what JSON can express. */
export interface LookupResult<Rows extends Iterable<Json> = Json[]> {
  readonly rows: Rows;
  /** How many rows were found, of which `rows` may hold only the first. */
  readonly count: number;
  /** Whether a function would get one row or none, rather than a list. */
  readonly isSingle: boolean;
  /** If a key or a point found nothing, sentences that say so and name similar keys. */
  readonly miss: string | null;
}

/** Finds what a function would find in this version, and returns at most `limit` rows of it. */
export async function lookUp(
  contents: VersionContents,
  artifact: Artifact,
  { limit = DEFAULT_LIMIT, ...request }: LookupRequest & { readonly limit?: number | undefined },
): Promise<LookupResult> {
  if (artifact.kind === "variable" && artifact.size > LARGEST_LIST_BYTES)
    throw new SidestreamError(
      `${describe(artifact)} is too large to show here. Print it with "sidestream artifact get".`,
    );
  return withRows(contents, artifact, request, async (found) => {
    const rows: Json[] = [];
    for (const row of found.rows) {
      if (rows.length >= limit) break;
      rows.push(row);
    }
    return { ...found, rows };
  });
}

/** Like `lookUp`, with no limit. The rows are read as `use` iterates over them. */
export async function withRows<T>(
  contents: VersionContents,
  artifact: Artifact,
  { key = [], point, signal }: LookupRequest,
  use: (found: LookupResult<Iterable<Json>>) => Promise<T>,
): Promise<T> {
  const query = { key: [key].flat(), point };
  const { kind, name } = artifact;
  if (kind === "file")
    throw new SidestreamError(`"${name}" is a file, which has no rows. Print it with "sidestream artifact get".`);
  if (kind !== "table" && !asksForAll(query))
    throw new SidestreamError(
      `"${name}" is a ${kind === "variable" ? "broadcast variable" : kind}, which has no keys.`,
    );
  return contents.withPath(artifact, async (path) => {
    if (kind !== "table") {
      const all = kind === "directory" ? await filesIn(path) : decodeElements(await readFile(path));
      return use({ rows: asJson(all), count: all.length, isSingle: false, miss: null });
    }
    const table = new TableFile(path);
    try {
      const { rows, count, isSingle } = table.answer(query);
      const miss = count > 0 || asksForAll(query) ? null : await describeMiss(artifact, table, query, signal);
      return await use({ rows: asJson(rows), count, isSingle, miss });
    } finally {
      table.close();
    }
  });
}

/** Returns where a directory's file is. Only names from the directory's own listing count, so none leads out of it. */
export async function fileInDirectory(artifact: Artifact, folder: string, asked: string): Promise<string> {
  const paths = (await filesIn(folder)).map(({ path }) => path);
  const found = paths.find((path) => path === asked || `./${path}` === asked);
  if (found !== undefined) return join(folder, found);
  const more = paths.length > MOST_FILES_NAMED ? ` and ${paths.length - MOST_FILES_NAMED} more` : "";
  throw new SidestreamError(
    `${describe(artifact)} has no file ${quoteStart(asked, LONGEST_QUOTED)}. It has: ${quoteAll(paths.slice(0, MOST_FILES_NAMED))}${more}.`,
  );
}

async function describeMiss(
  artifact: Artifact,
  table: TableFile,
  query: TableQuery,
  signal: AbortSignal,
): Promise<string> {
  const { hasKey, nearMisses } = await table.explainMiss(query, signal);
  const key = query.key.map((part) => quoteStart(part, LONGEST_QUOTED)).join(", ");
  const point = query.point === undefined ? "" : ` at ${quoteStart(query.point, LONGEST_QUOTED)}`;
  const similar = nearMisses.map((near) => JSON.stringify(jsonSafe(near))).join(", ");
  const advice = hasKey
    ? " The key has rows, but none of their ranges holds that point."
    : similar && ` It has ${similar}, which a function would have to spell exactly so.`;
  const noAddress = table.lacksAddress(query)
    ? " The table is looked up by one IP address, with no length or port."
    : "";
  return revealed(`${describe(artifact)} has no row${key && ` for ${key}`}${point}.${noAddress}${advice}`);
}

function asksForAll({ key, point }: TableQuery): boolean {
  return key.length === 0 && point === undefined;
}

function* asJson(values: Iterable<unknown>): Generator<Json> {
  for (const value of values) yield jsonSafe(value);
}

function describe({ name, version }: Artifact): string {
  return `Version ${version} of "${name}"`;
}
