import { SidestreamError } from "@sidestream/base";
import type { CsvOptions, TextOptions } from "@sidestream/files";
import type { Format } from "@sidestream/formats";
import type { BroadcastHandlers, Side } from "./broadcast-state";
import type { CachedFile, ReferenceTopic } from "./cached-file";
import type { RuntimeContext } from "./context";
import { type ErrorPolicy, FAIL } from "./error-policy";
import type { Awaitable, Many, RichFunction } from "./functions";

export type UserFunction = ((...args: unknown[]) => unknown) | (new () => RichFunction);
export type Guarantee = "at-least-once" | "exactly-once";
export type KeyOf = (value: unknown) => unknown;
/** `signal` is aborted when the process is asked to stop. */
export type SourceFunction<T> = (context: RuntimeContext, signal: AbortSignal) => Awaitable<Many<T>>;

type OfValue = (value: unknown, context: RuntimeContext) => unknown;

/** How `fromTopic` reads its topic. */
export interface TopicReading {
  readonly topic: string;
  readonly format: Format<unknown>;
  readonly bounded: boolean;
  readonly keyFormat?: Format<unknown>;
  /** Where to start if the job has no offsets yet: at the end, or at a time in milliseconds. By default, the start. */
  readonly startFrom?: "latest" | number;
  readonly passesTombstones?: true;
}

/** How `toTopic` makes a record of a value. */
export interface RecordShaping {
  readonly format: Format<unknown>;
  readonly keyOf?: OfValue;
  readonly keyFormat?: Format<unknown>;
  readonly headersOf?: OfValue;
  readonly timestamp?: "input" | OfValue;
  readonly isTombstone?: OfValue;
}

export interface CallLimits {
  readonly concurrency: number;
  readonly timeoutMs: number | undefined;
}

/**
 * Each kind also needs a row in step-kinds.ts. A step's fields go into the digest of the job's code, so leave out an
 * optional field that is not set: with `undefined` in it, every job would look edited.
 */
export type Step =
  | { readonly kind: "fromCollection"; readonly elements: readonly unknown[] }
  | { readonly kind: "readTextFile"; readonly uri: string; readonly options: TextOptions }
  | { readonly kind: "readCsvFile"; readonly uri: string; readonly options: CsvOptions }
  | ({ readonly kind: "fromTopic" } & TopicReading)
  | { readonly kind: "addSource"; readonly fn: SourceFunction<unknown>; readonly bounded: boolean }
  | { readonly kind: "map" | "flatMap" | "filter"; readonly fn: UserFunction; readonly limits?: CallLimits }
  | { readonly kind: "reduce" | "process" | "addSink"; readonly fn: UserFunction }
  | { readonly kind: "addBatchSink"; readonly fn: UserFunction; readonly maxSize: number }
  | {
      readonly kind: "connect";
      readonly fn: UserFunction | BroadcastHandlers<unknown, unknown, unknown>;
      readonly side: Side;
    }
  | { readonly kind: "distinct" | "print" | "printToErr" }
  | ({ readonly kind: "toTopic"; readonly topic: string } & RecordShaping)
  | ({ readonly kind: "toComputedTopic"; readonly topicOf: OfValue } & RecordShaping)
  | { readonly kind: "broadcastVariable"; readonly variable: string };

/** How a record is assigned to a subtask of the next step. */
export type Routing =
  { readonly kind: "forward" | "rebalance" | "broadcast" } | { readonly kind: "key"; readonly keyOf: KeyOf };

export interface Edge {
  readonly from: GraphNode;
  readonly routing: Routing;
}

export interface GraphNode {
  readonly step: Step;
  readonly inputs: readonly Edge[];
  /** The broadcast variables that this step reads: for each name, the node that collects and stores the variable. */
  readonly variables: Map<string, GraphNode>;
  name?: string;
  parallelism?: number;
  /** Set by `startNewChain()`. */
  startsChain?: boolean;
  onError?: ErrorPolicy;
  /** For a `connect` step whose broadcast side is a topic: that side's nodes, source first. */
  side?: readonly GraphNode[];
}

/**
 * A job as its code described it. The command that plans the graph may come from another copy of the package than the
 * job, so renaming a field of the graph or its nodes breaks jobs that use another Sidestream version.
 */
export class Graph {
  readonly nodes: GraphNode[] = [];
  readonly files = new Map<string, CachedFile>();
  readonly variables = new Map<string, GraphNode>();
  readonly topicTables = new Map<string, ReferenceTopic>();
  /**
   * The steps on the broadcast side of a `connect`. They run inside the `connect` step, not in an operator of their
   * own.
   */
  readonly runInPlace = new Set<GraphNode>();
  guarantee: Guarantee = "at-least-once";
  onError: ErrorPolicy = FAIL;
  stampVersions = false;
  replayable = false;
  parallelism: number | undefined;
  /** False after `disableOperatorChaining()`. */
  chaining = true;

  constructor(readonly name: string) {}

  add(step: Step, inputs: readonly Edge[] = []): GraphNode {
    const node: GraphNode = { step, inputs, variables: new Map() };
    this.nodes.push(node);
    return node;
  }

  addFile(file: CachedFile): void {
    this.claim(file.name);
    this.files.set(file.name, file);
  }

  addTopicTable(name: string, topic: ReferenceTopic): void {
    this.claim(name);
    this.topicTables.set(name, topic);
  }

  /** Returns the existing node if the same stream already has this name, since several steps may read one variable. */
  addVariable(name: string, inputs: readonly Edge[]): GraphNode {
    const existing = this.variables.get(name);
    if (existing?.inputs === inputs) return existing;
    this.claim(name);
    const node = this.add({ kind: "broadcastVariable", variable: name }, inputs);
    this.variables.set(name, node);
    return node;
  }

  private claim(name: string): void {
    if (!this.files.has(name) && !this.variables.has(name) && !this.topicTables.has(name)) return;
    const holder = this.variables.has(name) ? "broadcast variable" : "cached file or table";
    throw new SidestreamError(
      `The name "${name}" is registered twice: it already names a ${holder} of this job. Choose another.`,
    );
  }
}
