import { SidestreamError } from "@sidestream/base";
import { type CsvOptions, checkCsvOptions, checkTextOptions, type TextOptions } from "@sidestream/files";
import {
  type CachedFileOptions,
  describeCachedFile,
  describeResource,
  describeTable,
  type FileTableOptions,
  type ResourceHandle,
  type ResourceOptions,
  type TableHandle,
} from "./cached-file";
import { checkLocation, checkName, checkOptions, checkParallelism, checkPlainFunction, show } from "./checks";
import { DataStream } from "./data-stream";
import { checkErrorPolicy, type ErrorAction, type ErrorOptions } from "./error-policy";
import { Graph, type Guarantee, type SourceFunction, type Step } from "./graph";
import { checkJobName } from "./names";
import type { RangeTableHandle, RangeTableOptions } from "./range-table";
import { type TopicSourceOptions, topicSourceStep } from "./topic-steps";
import { type ChangeTableOptions, describeTableTopic, type TopicTableOptions } from "./topic-table";

export interface EnvironmentOptions {
  /** The job's name. It is part of the name of every topic and consumer group that the job creates. */
  readonly name: string;
  /** `"at-least-once"` by default. `"exactly-once"` commits outputs, state and offsets in one Kafka transaction. */
  readonly guarantee?: Guarantee;
  /** Adds a header `sidestream.version.<name>` to output records for each artifact that their functions use. */
  readonly stampVersions?: boolean;
  /**
   * Logs which versions of reference data each input record uses. The record then has those versions in every
   * operator, after a crash, and in a replay with `sidestream reset --as-it-ran`.
   */
  readonly replayable?: boolean;
}

export interface CustomSourceOptions {
  /** Declares that the source ends and can safely be called again, which allows it to feed a broadcast variable. */
  readonly bounded?: boolean;
}

/** A registered symbol, so that a job and the command may come from two copies of the package. */
const GRAPH: unique symbol = Symbol.for("sidestream.graph");

export function graphOf(environment: unknown): Graph | undefined {
  return (environment as GraphBuilder | undefined)?.[GRAPH];
}

/** The part of the environment that describes a job. It reads and starts nothing. */
export class GraphBuilder {
  readonly [GRAPH]: Graph;

  constructor(options: EnvironmentOptions) {
    const {
      name,
      guarantee = "at-least-once",
      stampVersions = false,
      replayable = false,
    } = checkOptions("new StreamEnvironment()", options, {
      name: "string",
      guarantee: "string",
      stampVersions: "boolean",
      replayable: "boolean",
    });
    if (guarantee !== "at-least-once" && guarantee !== "exactly-once")
      throw new SidestreamError(`The guarantee ${show(guarantee)} is unknown. Use "at-least-once" or "exactly-once".`);
    this[GRAPH] = new Graph(checkJobName(name));
    this[GRAPH].guarantee = guarantee;
    this[GRAPH].stampVersions = stampVersions;
    this[GRAPH].replayable = replayable;
  }

  /**
   * Sets the parallelism of the steps that do not set their own. Steps in the same operator as a `fromTopic` follow
   * that topic's partition count instead.
   */
  setParallelism(parallelism: number): this {
    this[GRAPH].parallelism = checkParallelism(parallelism);
    return this;
  }

  /** Sets what happens to a record that a step fails on, for the steps that have no error policy of their own. */
  onError(policy: ErrorAction | ErrorOptions): this {
    this[GRAPH].onError = checkErrorPolicy(policy);
    return this;
  }

  /** Makes every step an operator of its own. */
  disableOperatorChaining(): this {
    this[GRAPH].chaining = false;
    return this;
  }

  /**
   * Registers a file or directory. Every function can get its local path with `getDistributedCache().getFile(name)`.
   */
  registerCachedFile(uri: string | URL, name: string, executableOrOptions: boolean | CachedFileOptions = {}): void {
    this[GRAPH].addFile(describeCachedFile(uri, name, executableOrOptions));
  }

  /**
   * Registers a file or directory that `load` turns into an object, once for all subtasks of a process. Every function
   * can pass the returned handle to `getResource()`.
   */
  registerResource<T>(uri: string | URL, name: string, options: ResourceOptions<T>): ResourceHandle<T> {
    this[GRAPH].addFile(describeResource(uri, name, options));
    return { name };
  }

  /** Registers a table whose rows hold for ranges of numbers, times or addresses, and are looked up with `at`. */
  registerTable<Row = Record<string, string>>(
    uri: string | URL,
    name: string,
    options: RangeTableOptions<NoInfer<Row>>,
  ): RangeTableHandle<Row>;
  /**
   * Registers the rows of a file, a folder of parts or a SQL query as a lookup table. Every function can pass the
   * returned handle to `getTable()`.
   */
  registerTable<Row = Record<string, string>>(
    uri: string | URL,
    name: string,
    options?: FileTableOptions<NoInfer<Row>>,
  ): TableHandle<Row>;
  registerTable<Row>(
    uri: string | URL,
    name: string,
    options: FileTableOptions<Row> = {},
  ): TableHandle<Row> | RangeTableHandle<Row> {
    this[GRAPH].addFile(describeTable(uri, name, options));
    return options.range ? { name, hasRanges: true } : { name };
  }

  /** Registers a lookup table that holds the latest value of each key in a topic. A null value deletes its key. */
  registerTopicTable<Row = unknown>(
    topic: string,
    name: string,
    options: TopicTableOptions<Row> | ChangeTableOptions = {},
  ): TableHandle<Row> {
    const what = "registerTopicTable()";
    this[GRAPH].addTopicTable(checkName(what, name), describeTableTopic(what, topic, options));
    return { name };
  }

  /** Returns a bounded stream of the arguments. */
  fromElements<T extends unknown[]>(...elements: T): DataStream<T[number]> {
    return this.fromCollection(elements);
  }

  /** Returns a bounded stream of the items of an array or another iterable. */
  fromCollection<T>(elements: Iterable<T>): DataStream<T> {
    if (typeof elements !== "object" || typeof elements?.[Symbol.iterator] !== "function") {
      throw new SidestreamError(`fromCollection() needs an array or another iterable, not ${show(elements)}.`);
    }
    return this.source({ kind: "fromCollection", elements: [...elements] });
  }

  /** Returns a stream of the lines of a text file. */
  readTextFile(uri: string | URL, options: TextOptions = {}): DataStream<string> {
    return this.source({
      kind: "readTextFile",
      uri: checkLocation("readTextFile()", uri),
      options: checkTextOptions("readTextFile()", options),
    });
  }

  /** Returns a stream of the rows of a CSV file, with null for each cell that the `nulls` option lists. */
  readCsvFile<Row extends { [Column in keyof Row]: string | null } = Record<string, string | null>>(
    uri: string | URL,
    options: CsvOptions & { readonly nulls: readonly string[] },
  ): DataStream<Row>;
  /** Returns a stream of the rows of a CSV file with a header, as objects of strings. */
  readCsvFile<Row extends { [Column in keyof Row]: string } = Record<string, string>>(
    uri: string | URL,
    options?: CsvOptions,
  ): DataStream<Row>;
  readCsvFile<Row>(uri: string | URL, options: CsvOptions = {}): DataStream<Row> {
    const what = "readCsvFile()";
    return this.source({ kind: "readCsvFile", uri: checkLocation(what, uri), options: checkCsvOptions(what, options) });
  }

  /** Returns a stream of the values of the iterable or async iterable that `fn` returns. `fn` runs in one process. */
  addSource<T>(fn: SourceFunction<T>, options: CustomSourceOptions = {}): DataStream<T> {
    const { bounded = false } = checkOptions("addSource()", options, { bounded: "boolean" });
    return this.source({ kind: "addSource", fn: checkPlainFunction("addSource()", fn), bounded });
  }

  /** Returns a stream of the values of a Kafka topic. A new job starts at the topic's earliest offsets. */
  fromTopic<T = unknown>(topic: string, options: TopicSourceOptions<T> & { tombstones: "pass" }): DataStream<T | null>;
  fromTopic<T = unknown>(topic: string, options?: TopicSourceOptions<T>): DataStream<T>;
  fromTopic<T>(topic: string, options: TopicSourceOptions<T> = {}): DataStream<T> {
    return this.source(topicSourceStep(topic, options));
  }

  private source<T>(step: Step): DataStream<T> {
    return new DataStream(this[GRAPH], this[GRAPH].add(step));
  }
}
