import { type RecordCursor, SOURCE_HEADER, type Span, sourceSetId } from "@sidestream/log";

export interface CarriedSet {
  /** Undefined for records that name no set: those of a file or a custom source, and replayed dead letters. */
  readonly set: string | undefined;
  /** The offset of the first record that names another set. */
  readonly until: number;
}

/** Finds the set that an internal topic's next record names, and how far the records that name the same set go. */
export function carriedSetAt(records: RecordCursor): CarriedSet {
  const first = records.next() ? setIdOf(records) : undefined;
  const set = first?.view()?.toString("hex");
  while (records.next()) {
    if (!isSame(first, setIdOf(records))) return { set, until: records.offset };
  }
  return { set, until: Number.POSITIVE_INFINITY };
}

function setIdOf({ headers }: RecordCursor): Span | undefined {
  const source = SOURCE_HEADER.valueIn(headers);
  return source && sourceSetId(source);
}

function isSame(one: Span | undefined, other: Span | undefined): boolean {
  if (!one || !other) return one === other;
  for (let index = 0; index < one.length; index += 1)
    if (one.data[one.start + index] !== other.data[other.start + index]) return false;
  return true;
}
