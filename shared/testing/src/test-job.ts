import type { JobResult } from "@sidestream/runtime";
import type { AnyKey, DeadLetter, InputRecord, OutputRecord, RecordKey, Timestamped } from "./records";
import type { ArtifactContent } from "./stand-ins";

export interface FeedOptions<T, Key = RecordKey> {
  /** Returns each record's key. By default records have no key. */
  readonly key?: (value: T) => Key;
  /** Returns each record's timestamp, as a Date or in milliseconds. By default, the time at which it is fed. */
  readonly timestamp?: (value: T) => number | Date;
}

export interface PublishOptions {
  /** Publishes the version even if it fails the job's `checks` or `validate`. */
  readonly force?: boolean;
}

/**
 * A job that runs in the test's process. Once it has failed, every call rejects with its error. Each `take` method
 * returns the records written since its last call, one partition after another.
 */
export interface TestJob {
  /** Writes values to a topic that the job reads, and resolves once the whole job has processed them. */
  feed<T>(topic: string, values: Iterable<T>, options?: FeedOptions<T, AnyKey>): Promise<void>;
  /** Like `feed`, but lets you set each record's key, headers, partition, timestamp and bytes. */
  feedRecords<T>(topic: string, records: Iterable<InputRecord<T, AnyKey>>): Promise<void>;
  /**
   * Publishes a new version of a cached file or table, and resolves once every function has it. Rejects if the content
   * is not valid, a check holds it back or an `open()` throws. The job then continues with its previous version.
   */
  publish(name: string, content: ArtifactContent, options?: PublishOptions): Promise<void>;
  /** Returns the values that the job has written to a topic. A tombstone is null. */
  take<T = unknown>(topic: string): Promise<T[]>;
  /** Like `take`, but also returns each record's key, headers, partition and timestamp. */
  takeRecords<T = unknown, Key = string>(topic: string): Promise<Array<OutputRecord<T, Key> & Timestamped>>;
  /**
   * Returns the lines of `print()`, or of `printToErr()` if `stream` is "stderr". They are not written to the terminal.
   */
  takePrinted(stream?: "stdout" | "stderr"): Promise<string[]>;
  /** Returns the records that failed under the `dead-letter` error policy. */
  takeDeadLetters<T = unknown, Key = string>(): Promise<Array<DeadLetter<T, Key> & Timestamped>>;
  /** Waits for the end of a job whose sources all end. */
  finished(): Promise<JobResult>;
  /** Closes the job's functions and removes its files. Rejects only with a failure that no other call has reported. */
  stop(): Promise<void>;
}
