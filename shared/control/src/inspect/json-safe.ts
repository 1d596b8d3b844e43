import { isDate, isMap, isSet, isTypedArray } from "node:util/types";
import { ExactNumber } from "@sidestream/formats";

export type Json = string | number | boolean | null | readonly Json[] | { readonly [name: string]: Json };

/**
 * Returns a value that survives JSON.stringify and any reader's JSON.parse. What JSON would refuse, round or turn into
 * null becomes text: bigints, NaN, the infinities and -0 as JavaScript writes them, Dates in ISO 8601, bytes in base64.
 */
export function jsonSafe(value: unknown): Json {
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : Number.isFinite(value) ? value : String(value);
  if (value === null || value === undefined) return null;
  if (typeof value !== "object" || value instanceof ExactNumber) return String(value);
  if (isDate(value)) return value.toJSON() ?? String(value);
  if (Buffer.isBuffer(value)) return value.toString("base64");
  if (Array.isArray(value) || isSet(value) || isMap(value) || isTypedArray(value))
    return Array.from(value as Iterable<unknown>, jsonSafe);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, jsonSafe(field)]));
}
