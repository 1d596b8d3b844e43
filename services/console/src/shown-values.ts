// Turns users' values into text of a bounded size.
import { createHash } from "node:crypto";
import { toJson } from "@sidestream/formats";
import type { Cell, Row } from "./views";

const LONGEST_TEXT = 2_000;
const MOST_CELLS = 200;
/** Leaves room for the note at the end, so that text is never shortened twice. */
const KEPT_OF_LONG_TEXT = LONGEST_TEXT - 100;

/** The digest is there so that two texts which differ only after the cut still differ on the page. */
export function shortened(text: string): string {
  if (text.length <= LONGEST_TEXT) return text;
  const digest = createHash("sha256").update(text).digest("hex").slice(0, 12);
  // The copy lets go of the long text, which a slice would keep in memory.
  const start = Buffer.from(text.slice(0, KEPT_OF_LONG_TEXT)).toString();
  return `${start}… (${text.length} characters in all, SHA-256 ${digest})`;
}

/** A value that has no columns becomes a row of one cell. */
export function rowOf(value: unknown): Row {
  const hasColumns = typeof value === "object" && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value);
  const entries: Array<[string, unknown]> = hasColumns ? Object.entries(value) : [["value", value]];
  const cells = entries.slice(0, MOST_CELLS).map(([name, cell]) => cellOf(name, cell));
  const rest = entries.slice(MOST_CELLS);
  return rest.length === 0 ? cells : [...cells, cellOf("further columns", Object.fromEntries(rest))];
}

function cellOf(name: string, value: unknown): Cell {
  return { name: shortened(name), text: shortened(textOf(value)), isText: typeof value === "string" };
}

export function textOf(value: unknown): string {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? String(value) : value.toISOString();
  // JSON would write NaN and Infinity as null.
  return typeof value === "object" ? toJson(value) : String(value);
}
