// Runs all checks on content that has been read, against the version in service.
import { preparationOf, type TableChecks } from "@sidestream/api";
import { reasonOf } from "@sidestream/base";
import type { Artifact, CheckReport, CheckResult, Findings } from "@sidestream/registry";
import { diffTables, summaryOf } from "@sidestream/tables";
import type { Rules } from "./check-rules";
import type { ReadDependencies } from "./read-file";
import { runValidate } from "./run-validate";
import { checkMinRows, compareTables, comparisonsIn, skipComparisons, type TableShape } from "./table-checks";

export interface Version {
  readonly artifact: Artifact;
  /** Returns the content's local path. That may take a download, so call it only when a check needs the content. */
  fetch(): Promise<string>;
}

/** The version in service. */
export interface Baseline extends Version {
  readonly report: CheckReport | undefined;
  /** False if only its origin may have the content. That has most likely changed, and is not asked for a mere warning. */
  readonly isAtHand: boolean;
}

/** A registry record must stay small. A table with more than this in column names is fetched to be compared. */
const MOST_COLUMN_CHARACTERS = 16_384;
/** A table this small may be an error message that happens to parse, which its number of rows alone does not show. */
const TINY_ROWS = 10;

export async function examine(
  next: Version,
  rules: Rules,
  baseline: Baseline | undefined,
  deps: ReadDependencies,
): Promise<Findings> {
  const path = deps.store.pathOf(next.artifact.sha256);
  const shape = next.artifact.kind === "table" ? summaryOf(path) : undefined;
  const isComparable = baseline?.artifact.preparation === next.artifact.preparation;
  const results = [
    ...(shape ? checkMinRows(rules.checks, shape) : []),
    ...(shape ? await compare({ ...shape, path }, rules, baseline, isComparable, deps) : []),
    ...(await validation(next, rules, isComparable ? baseline : undefined, deps)),
  ];
  return findingsOf(shape, results);
}

export function findingsOf(shape: TableShape | undefined, results: readonly CheckResult[]): Findings {
  const fits = shape !== undefined && shape.columns.join().length <= MOST_COLUMN_CHARACTERS;
  return { rows: shape?.rows ?? null, columns: fits ? shape.columns : null, results };
}

async function compare(
  next: TableShape & { readonly path: string },
  { checks }: Rules,
  baseline: Baseline | undefined,
  isComparable: boolean,
  { signal }: ReadDependencies,
): Promise<CheckResult[]> {
  if (baseline?.artifact.kind !== "table")
    return skipComparisons(checks, "passed", "no version is in service to compare with");
  const unreadable = (which: TableChecks, error: unknown): CheckResult[] => {
    signal.throwIfAborted();
    return skipComparisons(which, isComparable ? "failed" : "warned", cannotCompare(error));
  };
  const { rows = null, columns = null } = baseline.report ?? {};
  let previous: TableShape;
  try {
    if (rows !== null && columns !== null) previous = { rows, columns };
    else if (baseline.isAtHand || comparisonsIn(checks).length > 0) previous = summaryOf(await baseline.fetch());
    else return [];
  } catch (error) {
    return unreadable(checks, error);
  }
  // The job's author has changed the table on purpose, and no version in service has the new options to go on with.
  if (!isComparable) return compareTables(checks, previous, next, undefined).map(asWarning);

  const { maxChanged, maxShrink } = checks;
  const isTiny = maxShrink === undefined && next.rows <= TINY_ROWS && previous.rows <= 2 * next.rows;
  if (maxChanged === undefined && !(isTiny && baseline.isAtHand))
    return compareTables(checks, previous, next, undefined);
  try {
    const range = preparationOf(baseline.artifact).table?.range;
    const changes = await diffTables(await baseline.fetch(), next.path, { samples: 0, signal, range });
    return compareTables(checks, previous, next, changes);
  } catch (error) {
    return [
      ...compareTables({ ...checks, maxChanged: undefined }, previous, next, undefined),
      ...unreadable({ maxChanged }, error),
    ];
  }
}

function asWarning(result: CheckResult): CheckResult {
  if (result.outcome !== "failed") return result;
  return { ...result, outcome: "warned", message: `${result.message}, but the table's options have changed` };
}

async function validation(
  next: Version,
  { validate, lacksValidate }: Rules,
  baseline: Baseline | undefined,
  deps: ReadDependencies,
): Promise<CheckResult[]> {
  const failure = (message: string): CheckResult[] => [{ check: "validate", outcome: "failed", message }];
  if (lacksValidate) return failure("it was not run, since the publisher does not have the submitted job's file");
  if (!validate) return [];
  const [fetched] = await Promise.allSettled([baseline?.fetch()]);
  deps.signal.throwIfAborted();
  if (fetched.status === "rejected") return failure(cannotCompare(fetched.reason));
  const previous = baseline && { ...baseline.artifact, path: fetched.value as string };
  return [await runValidate(validate, { ...next.artifact, path: await next.fetch() }, previous, deps)];
}

function cannotCompare(error: unknown): string {
  return `it needs the version in service, which cannot be read (${reasonOf(error)})`;
}
