import type { Cell, Row } from "../src/views";

export function columnsOf(rows: readonly Row[]): string[] {
  return [...new Set(rows.flatMap((row) => row.map(({ name }) => name)))];
}

export function cellIn(row: Row | null | undefined, column: string): Cell | undefined {
  return row?.find(({ name }) => name === column);
}

export function differsIn(column: string, one: Row | null | undefined, other: Row | null | undefined): boolean {
  const [first, second] = [cellIn(one, column), cellIn(other, column)];
  return first?.text !== second?.text || first?.isText !== second?.isText;
}
