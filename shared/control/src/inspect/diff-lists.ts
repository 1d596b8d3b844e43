import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { decodeElements, encodeKey } from "@sidestream/formats";
import { diffItems } from "./diff-items";
import { jsonSafe } from "./json-safe";
import type { ContentDiff, DiffLimits, Sample } from "./version-diff";

/** A text file or a broadcast variable is compared in memory, where it takes many times its size. */
export const LARGEST_LIST_BYTES: number = 8 * 1024 * 1024;

interface List {
  readonly values: readonly unknown[];
  /** For each value, a text that only equal values share. */
  readonly texts: readonly string[];
}

/** Returns undefined unless both files are text. */
export async function diffLines(from: string, to: string, limits: DiffLimits): Promise<ContentDiff | undefined> {
  const [before, after] = [await readFile(from), await readFile(to)];
  if (![before, after].every((bytes) => isUtf8(bytes) && !bytes.includes(0))) return undefined;
  const [oldText, text] = [before.toString(), after.toString()];
  const diff = await diffLists("line", linesOf(oldText), linesOf(text), limits);
  const endsOf = (whole: string): string => [whole.includes("\r\n"), whole === "" || whole.endsWith("\n")].join();
  if (endsOf(oldText) === endsOf(text)) return diff;
  return { ...diff, notes: [...diff.notes, "The line ends differ. That is not counted."] };
}

export async function diffElements(from: string, to: string, limits: DiffLimits): Promise<ContentDiff> {
  return diffLists("element", await elementsOf(from), await elementsOf(to), limits);
}

async function diffLists(unit: "line" | "element", from: List, to: List, limits: DiffLimits): Promise<ContentDiff> {
  const { added, removed, reordered } = await diffItems(from.texts, to.texts, limits.signal);
  const sampleOf = (change: "added" | "removed", at: number): Sample => ({
    change,
    key: at + 1,
    before: change === "removed" ? jsonSafe(from.values[at]) : null,
    after: change === "added" ? jsonSafe(to.values[at]) : null,
    columns: [],
  });
  const samples = [
    ...removed.slice(0, limits.samples).map((at) => sampleOf("removed", at)),
    ...added.slice(0, limits.samples).map((at) => sampleOf("added", at)),
  ];
  return {
    unit,
    added: added.length,
    removed: removed.length,
    changed: 0,
    samples: samples.sort((one, other) => (one.key as number) - (other.key as number)),
    notes: reordered ? [`Some ${unit}s have moved. That is not counted.`] : [],
  };
}

function linesOf(text: string): List {
  const lines = text.split(/\r?\n/);
  if (lines.at(-1) === "") lines.pop();
  return { values: lines, texts: lines };
}

async function elementsOf(path: string): Promise<List> {
  const values = decodeElements(await readFile(path));
  return { values, texts: values.map((value) => encodeKey(value).toString("latin1")) };
}
