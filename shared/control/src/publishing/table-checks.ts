// Judges a table's new version by its numbers. Nothing here reads a file or the registry.
import type { TableChecks } from "@sidestream/api";
import { countOf, quoteStart } from "@sidestream/base";
import type { CheckResult } from "@sidestream/registry";

export interface TableShape {
  readonly rows: number;
  readonly columns: readonly string[];
}

export interface RowChanges {
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
}

/** The checks that compare a version with the one in service. */
const COMPARISONS = ["maxShrink", "maxGrowth", "maxChanged", "sameColumns"] as const;

/** Losing more than this share of the rows is a warning, unless the job sets maxShrink. */
const USUAL_SHRINK = 0.5;
const MOST_COLUMNS_NAMED = 5;
const LONGEST_COLUMN_NAME = 60;

export function checkMinRows({ minRows }: TableChecks, { rows }: TableShape): CheckResult[] {
  if (minRows === undefined) return [];
  return [resultOf("minRows", rows >= minRows, `it has ${countOf(rows, "row")}, and needs at least ${minRows}`)];
}

/** `changes` is needed for maxChanged. Without that check, it lets the warning tell new rows from the old ones. */
export function compareTables(
  checks: TableChecks,
  previous: TableShape,
  next: TableShape,
  changes: RowChanges | undefined,
): CheckResult[] {
  if (previous.rows === 0)
    return skipComparisons(checks, "passed", "the version in service has no rows to compare with");
  const share = (check: "maxShrink" | "maxGrowth" | "maxChanged", rows: number, found: string): CheckResult[] => {
    const limit = checks[check];
    if (limit === undefined) return [];
    // One division gives the double nearest to the true share, as the limit's numeral does. `1 - 800 / 1000` does not.
    return [resultOf(check, rows / previous.rows <= limit, `${found}, and the limit is ${limit} (${percent(limit)})`)];
  };
  const growth = next.rows - previous.rows;
  const trend = `${percent(Math.abs(growth) / previous.rows)} ${growth < 0 ? "fewer" : "more"}`;
  const sizes =
    growth === 0 ? `the rows stay at ${next.rows}` : `the rows go from ${previous.rows} to ${next.rows}, ${trend}`;
  // Rows that only come or only go are for maxGrowth and maxShrink to judge.
  const changed = changes ? changes.changed + Math.min(changes.added, changes.removed) : 0;
  const changedText = `${changed} of ${countOf(previous.rows, "row")} change or are replaced, ${percent(changed / previous.rows)}`;
  const lost = Math.max(-growth, changes?.removed ?? 0);
  const losesMost = checks.maxShrink === undefined && lost / previous.rows > USUAL_SHRINK;
  return [
    ...share("maxShrink", -growth, sizes),
    ...(losesMost ? [warning("maxShrink", `it loses ${lost} of ${countOf(previous.rows, "row")}`)] : []),
    ...share("maxGrowth", growth, sizes),
    ...(changes ? share("maxChanged", changed, changedText) : []),
    ...compareColumns(checks, previous.columns, next.columns),
  ];
}

/** Gives the same result for each comparison that is set, when none of them can be made. */
export function skipComparisons(checks: TableChecks, outcome: CheckResult["outcome"], message: string): CheckResult[] {
  return comparisonsIn(checks).map((check) => ({ check, outcome, message }));
}

export function comparisonsIn(checks: TableChecks): string[] {
  return COMPARISONS.filter((check) => checks[check] !== undefined && checks[check] !== false);
}

function compareColumns(
  { sameColumns }: TableChecks,
  before: readonly string[],
  after: readonly string[],
): CheckResult[] {
  const [lost, gained] = [missingFrom(after, before), missingFrom(before, after)];
  if (sameColumns === undefined) return lost.length > 0 ? [warning("sameColumns", `it loses ${named(lost)}`)] : [];
  if (!sameColumns) return [];
  const differences = [
    lost.length > 0 ? `loses ${named(lost)}` : [],
    gained.length > 0 ? `gains ${named(gained)}` : [],
  ];
  const found = differences.flat().join(" and ");
  return [resultOf("sameColumns", found === "", `it ${found || "has the same columns"}`)];
}

function missingFrom(columns: readonly string[], wanted: readonly string[]): string[] {
  const present = new Set(columns);
  return wanted.filter((column) => !present.has(column));
}

function named(columns: readonly string[]): string {
  const shown = columns.slice(0, MOST_COLUMNS_NAMED).map((column) => quoteStart(column, LONGEST_COLUMN_NAME));
  const more = columns.length > shown.length ? ` and ${columns.length - shown.length} more` : "";
  return `the column${columns.length === 1 ? "" : "s"} ${shown.join(", ")}${more}`;
}

function percent(share: number): string {
  return `${Number((share * 100).toPrecision(4))}%`;
}

function resultOf(check: string, passes: boolean, message: string): CheckResult {
  return { check, outcome: passes ? "passed" : "failed", message };
}

function warning(check: string, message: string): CheckResult {
  return { check, outcome: "warned", message };
}
