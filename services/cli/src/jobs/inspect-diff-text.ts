import { revealed, type Sample, type VersionDiff } from "@sidestream/control";
import { printable, sizeOf } from "../terminal/terminal-text";

const MARKS: Readonly<Record<Sample["change"], string>> = { added: "+", removed: "-", changed: "~" };
const LONGEST_VALUE = 160;
/** Where two long values are cut, this much of what they have in common is kept. */
const COMMON_START = 20;
const MOST_COLUMNS = 20;

/** Renders a diff for people, with no final line end. Pass `title` if the newer version has no number yet. */
export function diffText(
  diff: VersionDiff,
  title: string = `"${diff.name}", from version ${diff.from.version} to ${diff.to.version}`,
): string {
  const samples = diff.samples.flatMap((sample) => sampleLines(sample, diff.unit));
  const unshown = diff.unit === "content" ? 0 : diff.added + diff.removed + diff.changed - diff.samples.length;
  if (samples.length > 0 && unshown > 0) samples.push(`… and ${counted(unshown)} more`);
  const lines = [`${title}: ${headline(diff)}`, ...facts(diff), ...diff.notes];
  return [...lines, ...(samples.length > 0 ? ["", ...samples] : [])]
    .map((line) => printable(revealed(line).replaceAll("\t", "\\t")))
    .join("\n");
}

function headline({ unit, added, removed, changed }: VersionDiff): string {
  if (unit === "content") return changed === 0 ? "the content is the same" : "the content differs";
  if (added + removed + changed === 0) return `no ${unit} differs`;
  const counts = `${counted(added)} ${unit}${added === 1 ? "" : "s"} added, ${counted(removed)} removed`;
  return unit === "row" || unit === "file" ? `${counts}, ${counted(changed)} changed` : counts;
}

function facts(diff: VersionDiff): string[] {
  const {
    from,
    to,
    rowsBefore = 0,
    rowsAfter = 0,
    columnsAdded = [],
    columnsRemoved = [],
    changedByColumn = [],
  } = diff;
  if (diff.unit !== "row")
    return [
      `Size: ${sizeOf(from.size)} → ${sizeOf(to.size)}`,
      `SHA-256: ${from.sha256.slice(0, 12)} → ${to.sha256.slice(0, 12)}`,
    ];
  return [
    `Rows: ${counted(rowsBefore)} → ${counted(rowsAfter)}`,
    ...listed("Columns added", columnsAdded.map(shown)),
    ...listed("Columns removed", columnsRemoved.map(shown)),
    ...listed(
      "Changed rows by column",
      changedByColumn.map(({ column, rows }) => `${shown(column)} ${counted(rows)}`),
    ),
  ];
}

function listed(label: string, items: readonly string[]): string[] {
  const more = items.length > MOST_COLUMNS ? ` and ${counted(items.length - MOST_COLUMNS)} more` : "";
  return items.length === 0 ? [] : [`${label}: ${items.slice(0, MOST_COLUMNS).join(", ")}${more}`];
}

function sampleLines({ change, key, from, before, after, columns }: Sample, unit: VersionDiff["unit"]): string[] {
  const label = [key === null ? [] : shown(key), from === undefined ? [] : `from ${shown(from)}`].flat().join(" ");
  const start = `${MARKS[change]} ${label}`;
  const value = change === "added" ? after : before;
  if (change !== "changed") return [`${start}  ${unit === "line" ? cut(value as string) : shown(value)}`];
  const differences = columns.slice(0, MOST_COLUMNS).map((column) => {
    const [old, now] = [before, after].map((row) =>
      Object.hasOwn(row as object, column) ? JSON.stringify((row as Record<string, unknown>)[column]) : "(absent)",
    );
    return `${cut(column)}: ${contrast(old as string, now as string)}`;
  });
  if (columns.length > MOST_COLUMNS) differences.push(`… and ${counted(columns.length - MOST_COLUMNS)} more columns`);
  return differences.length === 1
    ? [`${start}  ${differences[0]}`]
    : [start, ...differences.map((line) => `    ${line}`)];
}

/** Long values are shown from just before their first difference. */
function contrast(before: string, after: string): string {
  if (before === after) return `${cut(before)} → the same text, as another type`;
  let same = 0;
  while (before[same] === after[same]) same += 1;
  const skipped = same > LONGEST_VALUE - COMMON_START ? same - COMMON_START : 0;
  return [before, after].map((text) => (skipped > 0 ? "…" : "") + cut(text.slice(skipped))).join(" → ");
}

function shown(value: unknown): string {
  return cut(JSON.stringify(value));
}

function cut(text: string): string {
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

function counted(count: number): string {
  return count.toLocaleString("en");
}
