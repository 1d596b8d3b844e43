import { readFileSync } from "node:fs";
import { join } from "node:path";

export type SchemaName =
  | "artifact"
  | "blob-chunk"
  | "bookmark"
  | "check-report"
  | "checks"
  | "completion"
  | "dead-letter"
  | "element"
  | "job"
  | "lookups"
  | "outline"
  | "override"
  | "release"
  | "reservation"
  | "reset-target"
  | "serving"
  | "source-fault"
  | "source-state"
  | "start"
  | "switches"
  | "verdict"
  | "version-set"
  | "waiter";

/** The Avro schema of one of Sidestream's own records. The build puts the .avsc files beside this module. */
export function readSchema(name: SchemaName): unknown {
  return JSON.parse(readFileSync(join(__dirname, `${name}.avsc`), "utf8"));
}
