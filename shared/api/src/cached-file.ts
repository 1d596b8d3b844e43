import { isDatabaseUrl, SidestreamError } from "@sidestream/base";
import type { Format } from "@sidestream/formats";
import { checkTableOptions, type LookupTable, TABLE_OPTION_NAMES, type TableOptions } from "@sidestream/tables";
import { checkLocation, checkName, checkOptions, checkPlainFunction, checkSource, show } from "./checks";
import { checkQuery, QUERY_TYPES, type QueryOptions } from "./query-options";
import { describeChecks, type TableChecks, type ValidateOption, type VersionChecks } from "./version-checks";

export interface SourceOptions {
  /** The source file's expected SHA-256, in hex. A file with other content is rejected. */
  readonly sha256?: string;
  /**
   * How nodes get a remote source. By default they download it from its origin, and Kafka keeps a copy to fall back on.
   * With `true`, which is the default with `watch`, nodes read only the copy in Kafka. With `false`, Kafka keeps no
   * copy.
   */
  readonly snapshot?: boolean;
  /**
   * Publishes a new version when the source changes. Pass how often to check in milliseconds, or `true` for every 2
   * seconds. For a query, `true` means every 5 minutes, or every 30 seconds with a `probe`.
   */
  readonly watch?: boolean | number;
}

export interface CachedFileOptions extends SourceOptions, ValidateOption<string> {
  /** Makes the file, or every file of a directory, executable. */
  readonly executable?: boolean;
  /** Unpacks a zip, tar or tar.gz, so that functions are given a directory, or decompresses a .gz or .zst file. */
  readonly extract?: boolean;
}

export interface ResourceOptions<T> extends CachedFileOptions {
  /**
   * Turns a version's file or directory into the object that functions get. It runs once for each version in a process,
   * or with `--threads` once in each thread. If it throws, the version is rejected.
   */
  readonly load: (path: string) => T | PromiseLike<T>;
  /** Frees what `load` returned, once no subtask uses that version. If it throws, the error is logged. */
  readonly close?: (value: T) => unknown;
}

export type ResourceFunctions = Pick<ResourceOptions<unknown>, "load" | "close">;

/** Names a resource, and carries the type that its `load` returns to `getResource`. */
export interface ResourceHandle<T> {
  readonly name: string;
  /** Exists only for type inference, and is never set. */
  readonly valueType?: T;
}

/** `Version` is the kind of table that `validate` is given. */
export type FileTableOptions<Row, Version = LookupTable<Row>> = TableOptions<Row> &
  SourceOptions &
  QueryOptions &
  ValidateOption<Version> & {
    /** What a new version must be like. One that fails a check is held back, and the version in service stays. */
    readonly checks?: TableChecks;
  };

/** Names a table, and carries the type of its rows to `getTable`. */
export interface TableHandle<Row> {
  readonly name: string;
  /** Exists only for type inference, and is never set. */
  readonly rowType?: Row;
}

export interface CachedFile extends VersionChecks {
  readonly name: string;
  readonly uri: string;
  /**
   * How the source is prepared for functions (unpacked, or indexed as a table), as JSON. Empty if it is used unchanged.
   */
  readonly preparation: string;
  readonly executable: boolean;
  readonly snapshot: boolean;
  /** Whether Kafka may keep a copy to fall back on, where there is no snapshot. */
  readonly keepsCopy: boolean;
  readonly sha256: string | undefined;
  readonly watchMs: number | undefined;
  /** Set for a watched query. It is no part of `preparation`, since it does not change what the table holds. */
  readonly probe?: string;
  /** Set for a resource. Only operators use it: a resource is stored and distributed as any cached file is. */
  readonly resource?: ResourceFunctions;
}

/** A topic that is read whole, as reference data. */
export interface ReferenceTopic {
  readonly topic: string;
  readonly format: Format<unknown>;
  readonly keyFormat?: Format<unknown>;
}

const DEFAULT_WATCH_MS = 2_000;
const WATCH_RANGE_MS = [10, 86_400_000] as const;
const SOURCE_TYPES = { sha256: "string", snapshot: "boolean", watch: "any", validate: "function" } as const;
const FILE_TYPES = { ...SOURCE_TYPES, executable: "boolean", extract: "boolean" } as const;

export function describeCachedFile(uri: string | URL, name: string, given: boolean | CachedFileOptions): CachedFile {
  const what = "registerCachedFile()";
  const options = typeof given === "boolean" ? { executable: given } : given;
  return describeFile(what, uri, name, checkOptions<CachedFileOptions>(what, options, FILE_TYPES));
}

export function describeResource<T>(uri: string | URL, name: string, options: ResourceOptions<T>): CachedFile {
  const what = "registerResource()";
  if (typeof options !== "object" || options === null)
    throw new SidestreamError(`${what} needs an object of options with a load function, not ${show(options)}.`);
  const { load, close, ...file } = checkOptions(what, options, { ...FILE_TYPES, load: "any", close: "function" });
  checkPlainFunction(`The option "load" of ${what}`, load);
  return { ...describeFile(what, uri, name, file), resource: { load, close } as ResourceFunctions };
}

function describeFile(what: string, uri: string | URL, name: string, options: CachedFileOptions): CachedFile {
  const { executable = false, extract, validate, ...source } = options;
  return {
    ...describeSource(what, checkLocation(what, uri), name, source),
    ...describeChecks(what, undefined, validate),
    executable,
    preparation: extract ? JSON.stringify({ extract }) : "",
  };
}

export function describeTable<Row>(uri: string | URL, name: string, options: FileTableOptions<Row>): CachedFile {
  const what = "registerTable()";
  if (typeof options !== "object" || options === null)
    throw new SidestreamError(`${what} needs an object of options, not ${show(options)}.`);
  const tableTypes = Object.fromEntries(TABLE_OPTION_NAMES.map((option) => [option, "any" as const]));
  checkOptions<object>(what, options, { ...tableTypes, ...SOURCE_TYPES, ...QUERY_TYPES, checks: "any" });
  const { sha256, snapshot, watch, query, probe, checks, validate, ...own } = options;
  const location = checkSource(what, uri);
  // The keys are sorted, so that reordering the options does not count as a change to the job.
  const table = Object.fromEntries(
    Object.entries(checkTableOptions(what, own)).sort(([one], [other]) => (one < other ? -1 : 1)),
  );
  const prepared = {
    executable: false,
    preparation: JSON.stringify({ table, query }),
    ...describeChecks(what, checks, validate),
  };
  if (isDatabaseUrl(location)) {
    const { url, source } = checkQuery(what, location, options, table);
    return { ...describeSource(what, url.href, name, source), ...prepared, probe };
  }
  if (query !== undefined || probe !== undefined) {
    throw new SidestreamError(
      `The option "${query === undefined ? "probe" : "query"}" of ${what} needs a source that starts with ` +
        "postgres:// or mysql://. For a file, remove the option.",
    );
  }
  return { ...describeSource(what, location, name, { sha256, snapshot, watch }), ...prepared };
}

interface Preparation {
  readonly table?: TableOptions;
  /** Set beside `table` if the rows come from a database. */
  readonly query?: string;
  readonly extract?: true;
}

export function preparationOf({ preparation }: Pick<CachedFile, "preparation">): Preparation {
  return preparation === "" ? {} : JSON.parse(preparation);
}

function describeSource(
  what: string,
  uri: string,
  name: string,
  { sha256, snapshot, watch = false }: SourceOptions,
): Omit<CachedFile, "executable" | "preparation"> {
  const [least, most] = WATCH_RANGE_MS;
  if (typeof watch !== "boolean" && !(Number.isInteger(watch) && watch >= least && watch <= most)) {
    throw new SidestreamError(
      `The option "watch" of ${what} must be true, or from ${least} to ${most} milliseconds, not ${show(watch)}.`,
    );
  }
  if (sha256 !== undefined && !/^[\da-f]{64}$/i.test(sha256))
    throw new SidestreamError(`The sha256 of "${name}" must be 64 hexadecimal digits.`);
  if (sha256 !== undefined && watch)
    throw new SidestreamError(`"${name}" cannot be both watched for changes and pinned by its sha256.`);
  return {
    uri,
    name: checkName(what, name),
    sha256: sha256?.toLowerCase(),
    // A watched source may have changed by the time a new node needs the last good version, so Kafka must hold that
    // version.
    snapshot: snapshot ?? watch !== false,
    keepsCopy: snapshot !== false,
    watchMs: watch === true ? DEFAULT_WATCH_MS : watch || undefined,
  };
}
