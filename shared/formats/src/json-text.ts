import { isMap, isSet, isTypedArray } from "node:util/types";
import { SidestreamError } from "@sidestream/errors";

const DEEPEST_QUICK_CHECK = 32;

/** JSON.stringify writes a Map or a Set as {} and throws on a BigInt; this keeps their content. */
export function toJson(value: unknown): string {
  // A replacer makes JSON.stringify several times slower, so it is used only where it is needed.
  const json: string | undefined = isPlainData(value, 0) ? JSON.stringify(value) : JSON.stringify(value, keepContent);
  if (json === undefined) throw new SidestreamError(`${typeof value} cannot be written as JSON`);
  return json;
}

/** What `print` shows: a string as it is, anything else as JSON. */
export function toLine(value: unknown): string {
  return typeof value === "string" ? value : toJson(value);
}

function isPlainData(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "bigint";
  if (depth > DEEPEST_QUICK_CHECK) return false;
  if (Array.isArray(value)) return value.every((item) => isPlainData(item, depth + 1));
  if (Symbol.iterator in value) return false;
  for (const key in value) {
    if (!isPlainData((value as Record<string, unknown>)[key], depth + 1)) return false;
  }
  return true;
}

function keepContent(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (Buffer.isBuffer(original)) return original.toString("base64");
  if (typeof value === "bigint") return value.toString();
  if (isSet(value) || isTypedArray(value)) return [...value];
  if (isMap(value))
    return [...value.keys()].every((name) => typeof name === "string")
      ? Object.fromEntries(value as Map<string, unknown>)
      : [...value];
  return value;
}
