import { isDeepStrictEqual } from "node:util";
import { hashKey } from "../index-file/keys";
import type { Head } from "../index-file/layout";
import { isDate } from "../values/dates";

export type Row = Readonly<Record<string, unknown>>;

/** Whether no function could tell the values apart, except by the order of an object's fields. */
export function isSameValue(one: unknown, other: unknown): boolean {
  if (Object.is(one, other)) return true;
  if (typeof one !== "object" || typeof other !== "object") return false;
  return isDate(one) && isDate(other) ? one.getTime() === other.getTime() : isDeepStrictEqual(one, other);
}

/** Returns undefined for a column that the row lacks, even if it is named like something that all objects inherit. */
export function cellOf(row: Row, column: string): unknown {
  return Object.hasOwn(row, column) ? row[column] : undefined;
}

/**
 * Added to the hash of a value's text. Without it, a column that changes from "1" to 1 would keep its hashes, and each
 * of many repeated rows would be compared with all the others.
 */
export const TYPE_HASH = { string: 0, number: 1, date: 2, buffer: 3, array: 4, other: 5 } as const;

/** Values that are the same have the same hash. */
export function hashOfValue(value: unknown): number {
  if (typeof value === "string") return hashKey(value) + TYPE_HASH.string;
  if (typeof value === "number") return hashKey(Object.is(value, -0) ? "-0" : String(value)) + TYPE_HASH.number;
  if (typeof value !== "object" || value === null) return hashKey(String(value)) + TYPE_HASH.other;
  if (isDate(value)) return hashKey(String(value.getTime())) + TYPE_HASH.date;
  if (Buffer.isBuffer(value)) return hashKey(value.toString("latin1")) + TYPE_HASH.buffer;
  // A sum does not depend on the order of the fields.
  let sum: number = Array.isArray(value) ? TYPE_HASH.array : 0;
  for (const name in value) sum = (sum + joinHashes(hashKey(name), hashOfValue((value as Row)[name]))) | 0;
  return sum;
}

export function joinHashes(one: number, other: number): number {
  const mixed = Math.imul(Math.imul(one, 0x9e3779b1) ^ other, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}

/**
 * A row's key as a user would write it: a value, an array for a composite key, or null in a table with no key. `stored`
 * is the text that the index has for it, which is unreadable for those with several parts or a type.
 */
export function readableKey({ key, extension }: Head, stored: string, row: Row): unknown {
  if (key.length === 0) return null;
  if (key.length > 1) return key.map((column) => cellOf(row, column));
  return extension?.keyTypes[0] ? cellOf(row, key[0] as string) : stored;
}
