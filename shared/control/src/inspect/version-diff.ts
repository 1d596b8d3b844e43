import type { Artifact } from "@sidestream/registry";
import type { TableDiff } from "@sidestream/tables";
import type { Json } from "./json-safe";

/** One row, file, line or element that differs. */
export interface Sample {
  readonly change: "added" | "removed" | "changed";
  /** A row's key (null if the table has none), a file's path, or the number of a line or element, counted from 1. */
  readonly key: Json;
  /** In a table of ranges, where the row's range starts. */
  readonly from?: Json;
  /** Null if it was added. */
  readonly before: Json;
  /** Null if it was removed. */
  readonly after: Json;
  /** For a row or a file that has changed, the fields that differ. */
  readonly columns: readonly string[];
}

/** What differs between the contents of two versions. */
export interface ContentDiff
  extends Partial<Pick<TableDiff, "rowsBefore" | "rowsAfter" | "columnsAdded" | "columnsRemoved" | "changedByColumn">> {
  /** What is counted. With "content", the versions were compared only as wholes, and `changed` is 0 or 1. */
  readonly unit: "row" | "file" | "line" | "element" | "content";
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  readonly samples: readonly Sample[];
  /** Sentences about what the counts do not show. */
  readonly notes: readonly string[];
}

export type DiffedVersion = Pick<Artifact, "version" | "kind" | "size" | "sha256">;

/** Holds only what JSON can express. The fields about rows and columns are there if `unit` is "row". */
export interface VersionDiff extends ContentDiff {
  readonly name: string;
  readonly from: DiffedVersion;
  readonly to: DiffedVersion;
}

export interface DiffLimits {
  /** The most samples of each kind of change. */
  readonly samples: number;
  readonly signal: AbortSignal;
}
