// What the server sends to the page. The page is compiled against this file too, so it imports nothing.
// Times are milliseconds since 1970, by the server's clock.

export interface Overview {
  readonly job: string;
  readonly isEmbedded: boolean;
  readonly now: number;
  /** Why `reading` is missing or out of date. Null while it is current. */
  readonly trouble: string | null;
  readonly reading: Reading | null;
}

/** The job as it was at one moment. */
export interface Reading {
  readonly at: number;
  readonly problems: readonly Problem[];
  readonly operators: readonly OperatorView[];
  readonly graph: GraphView;
  readonly artifacts: readonly ArtifactView[];
  readonly lookups: readonly LookupsView[];
  readonly deadLetters: DeadLettersView;
}

export interface Problem {
  readonly level: "error" | "warning";
  readonly kind: string;
  /** The name of the operator, artifact or table. */
  readonly subject: string;
  readonly detail: string;
  /** Where the page has more on it. */
  readonly section: "operators" | "data" | "dead-letters";
  /** A version that is worth comparing with the one in service. */
  readonly version?: number;
}

export interface Pace {
  /** Input offsets committed each second. Null until two readings can be compared. */
  readonly rate: number | null;
  /** For how long some partition has had lag and no new commit. */
  readonly stuckMs: number;
}

export interface OperatorView extends Pace {
  readonly name: string;
  readonly state: "running" | "rebalancing" | "stopped" | "finished" | "unfinished";
  readonly topic: string | null;
  readonly lag: number | null;
  /** Empty unless the job's file is known, and matches the submitted job. */
  readonly steps: readonly string[];
  readonly members: number;
  readonly partitions: readonly PartitionView[];
}

export interface PartitionView {
  readonly partition: number;
  readonly offset: number;
  readonly lag: number;
  readonly host: string | null;
  /** The versions that the subtask has in service. Null if it is not running, or does not report them. */
  readonly versions: ReadonlyArray<readonly [name: string, version: number]> | null;
}

export interface GraphView {
  readonly nodes: readonly GraphNode[];
  readonly edges: readonly GraphEdge[];
  /** Says which edges are missing and why. Null if the graph is complete. */
  readonly note: string | null;
}

export interface GraphNode {
  readonly id: string;
  readonly kind: "operator" | "topic" | "internal topic" | "computed topics" | "broadcast variable";
  readonly name: string;
}

export interface GraphEdge {
  readonly from: string;
  readonly to: string;
  /** True if the edge carries reference data rather than the stream. */
  readonly isReference: boolean;
}

export interface ArtifactView {
  readonly name: string;
  readonly kind: "file" | "directory" | "table" | "variable";
  readonly current: number | null;
  /** What a lookup in a table takes: a value for each key column, and a point if the table has ranges. */
  readonly keyColumns: readonly string[];
  readonly hasRanges: boolean;
  /** How many running subtasks report a version other than the current one. */
  readonly subtasksBehind: number;
  /** Newest first. */
  readonly versions: readonly VersionView[];
}

export interface VersionView {
  readonly version: number;
  readonly state: "current" | "kept" | "rejected" | "held";
  readonly sha256: string;
  readonly publishedAt: number;
  readonly publishedBy: string;
  readonly source: string;
  readonly restores: number | null;
  readonly size: number;
  readonly rows: number | null;
  readonly checks: readonly CheckView[];
  readonly forced: boolean;
  readonly problem: string | null;
  /** How many running subtasks report that they use it. */
  readonly subtasks: number;
}

export interface CheckView {
  readonly check: string;
  readonly outcome: "passed" | "warned" | "failed";
  readonly message: string;
}

export interface LookupsView {
  readonly table: string;
  readonly operator: string;
  readonly hitsPerSecond: number;
  readonly missesPerSecond: number;
  /** From 0 to 1. Once the lookups have stopped, it is that of the last ones. */
  readonly missRate: number;
  readonly missedKeys: readonly string[];
  readonly reportedAt: number;
}

export interface DeadLettersView {
  readonly count: number;
  /** Newest first. */
  readonly newest: readonly LetterView[];
}

export interface LetterView {
  readonly id: number;
  readonly failedAt: number;
  readonly operator: string;
  readonly step: string;
  readonly error: string;
  readonly details: Row;
}

/** `isText` tells the string "null" or "8" from the value that is written in the same way. */
export interface Cell {
  readonly name: string;
  readonly text: string;
  readonly isText: boolean;
}

export type Row = readonly Cell[];

/** What one version has for a key. */
export interface Found {
  readonly rows: readonly Row[];
  /** How many rows there are, of which `rows` may be only the first. */
  readonly count: number;
  /** Says that there is no row, and names similar keys. */
  readonly miss: string | null;
}

export interface DiffView {
  readonly unit: "row" | "file" | "line" | "element" | "content";
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  readonly notes: readonly string[];
  readonly samples: readonly Change[];
}

export interface Change {
  readonly kind: "added" | "removed" | "changed";
  /** The parts of the key. */
  readonly key: readonly string[];
  /** In a table of ranges, where the row's range starts. */
  readonly point: string | null;
  readonly before: Row | null;
  readonly after: Row | null;
}

/** The body of every answer whose status is not 200. */
export interface Refusal {
  readonly error: string;
}
