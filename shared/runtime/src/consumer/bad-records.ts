import { backoffOf, type OperatorPlan } from "@sidestream/api";
import type { Pending } from "@sidestream/base";
import { deadLetterRecord } from "@sidestream/formats";
import { type FetchedRecord, type NewRecord, type Outbox, recordSize } from "@sidestream/log";
import { type KeyedState, StateFull } from "../state/keyed-state";
import type { BatchFailures } from "../steps/batch-sink";
import { StepFailure } from "../steps/push";
import type { OperatorReports } from "../steps/reports";
import { Staging } from "../steps/staging";

/** In a replayable job, the way out for a record that fails on a version which `artifact override` has named. */
export interface Fallback {
  /** Whether there are other versions to try in place of those that the subtask is using. */
  isAvailable(): boolean;
  /** Makes the subtask use them for the record at `offset`. */
  take(offset: number): void;
  /** A sentence for the error that stops the operator, or "" if the functions have asked for no version. */
  advice(): string;
}

export interface BadRecordsDependencies {
  readonly operator: OperatorPlan;
  readonly outbox: Outbox;
  readonly reports: OperatorReports;
  readonly deadLetters: { readonly topic: string; readonly recordLimit: number };
  readonly fallback?: Fallback;
}

/**
 * Makes the subtask stop before the current record, and try it again in a later round. Sleeping inside the round
 * instead could outlast the transaction's time-out, and would delay a shutdown.
 */
export class RetryLater extends Error {
  constructor(readonly of: "record" | "batch") {
    super();
  }
}

const LONGEST_ERROR = 4_000;
const WARN_EVERY_MS = 1_000;

interface Retry {
  readonly offset: number;
  readonly attempts: number;
  /** When it is due, on the clock of `performance.now()`. */
  readonly at: number;
}

/** Applies the steps' error policies for one subtask. A record either has all of its effects in the operator, or none. */
export class BadRecords implements BatchFailures {
  /** Where the subtask's chains must put their results. */
  readonly staging = new Staging();
  /** A record and a batch can each be between two attempts, and neither may reset the other's count. */
  private readonly retries: { record?: Retry; batch?: Retry } = {};
  private warnedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly partition: number,
    private readonly state: KeyedState,
    private readonly deps: BadRecordsDependencies,
  ) {}

  /** When the subtask may continue, on the clock of `performance.now()`. */
  get retryAt(): number {
    return Math.max(this.retries.record?.at ?? 0, this.retries.batch?.at ?? 0);
  }

  /** Wraps `push`, so that a failure undoes the record's state changes and results before the policy is applied. */
  guard(push: (record: FetchedRecord) => Pending, flushBatches: () => Pending): (record: FetchedRecord) => Pending {
    const { staging, state } = this;
    const { outbox } = this.deps;
    const recover = (record: FetchedRecord, error: unknown): Pending => {
      staging.discard();
      state.undoToMark();
      return this.recover(record, error, performance.now(), flushBatches);
    };
    return (record) => {
      state.mark();
      let pending: Pending;
      try {
        pending = push(record);
      } catch (error) {
        return recover(record, error);
      }
      return (
        pending?.then(
          () => staging.release(outbox),
          (error: unknown) => recover(record, error),
        ) ?? staging.release(outbox)
      );
    };
  }

  /** Skips or dead-letters a failed record, or throws: `RetryLater` for a retry, and `error` to stop the operator. */
  recover(record: FetchedRecord, error: unknown, failedAt: number, flushBatches: () => Pending): Pending {
    if (!(error instanceof StepFailure) || error.cause instanceof StateFull) throw error;
    const attempts = this.countAttempt("record", record.offset, error, failedAt);
    // If an earlier record's batch fails, this record is processed again, and must not have left a dead letter already.
    const giveUp = (): Pending => this.giveUp(record, error, attempts);
    return flushBatches()?.then(giveUp) ?? giveUp();
  }

  retryOrFail(failure: StepFailure, offset: number): number {
    return this.countAttempt("batch", offset, failure, performance.now());
  }

  postpone(): never {
    throw new RetryLater("batch");
  }

  giveUp(record: FetchedRecord, failure: StepFailure, attempts: number): Pending {
    const { reports, outbox, deadLetters, fallback } = this.deps;
    // With this policy, `countAttempt` has returned only because there is a fallback.
    if (failure.step.onError.action === "fail") {
      fallback?.take(record.offset);
      reports.counter("sidestream_overridden_records").inc();
      this.warn(record.offset, failure, "Trying again with the version that an override names");
      this.postpone();
    }
    const letter = failure.step.onError.action === "skip" ? undefined : this.letterFor(record, failure, attempts);
    reports.counter("sidestream_errors").inc();
    reports.counter(letter ? "sidestream_dead_letters" : "sidestream_skipped").inc();
    this.warn(record.offset, failure, letter ? "Dead-lettered" : "Skipped");
    return letter && outbox.add(deadLetters.topic, 0, letter);
  }

  /** Returns the number of attempts if the policy is to give up now, and otherwise throws. */
  private countAttempt(what: "record" | "batch", offset: number, failure: StepFailure, failedAt: number): number {
    const policy = failure.step.onError;
    const last = this.retries[what];
    const attempts = last?.offset === offset ? last.attempts + 1 : 1;
    if (failure.lasting || attempts > policy.retries) {
      if (policy.action === "fail" && !this.deps.fallback?.isAvailable()) throw failure;
      this.retries[what] = undefined;
      return attempts;
    }
    this.deps.reports.counter("sidestream_retries").inc();
    this.warn(offset, failure, "Trying again");
    this.retries[what] = { offset, attempts, at: failedAt + backoffOf(policy, attempts) };
    throw new RetryLater(what);
  }

  private letterFor(fetched: FetchedRecord, failure: StepFailure, attempts: number): NewRecord {
    const { partition } = this;
    const { operator, deadLetters } = this.deps;
    const record = fetched.record();
    const letter = deadLetterRecord({
      operator: operator.name,
      step: failure.step.label,
      error: failure.message.slice(0, LONGEST_ERROR),
      attempts,
      failedAt: Date.now(),
      topic: operator.inputTopic as string,
      partition,
      offset: record.offset,
      key: record.key,
      value: record.value,
      timestamp: fetched.timestamp,
      headers: record.headers.map(([name, content]) => ({ name, value: content })),
    });
    if (recordSize(letter) <= deadLetters.recordLimit) return letter;
    failure.message += ` Its dead letter of ${letter.value?.length} bytes does not fit either; raise max.message.bytes of "${deadLetters.topic}".`;
    throw failure;
  }

  /** Logs at most one failure a second. The metrics count every failure. */
  private warn(offset: number, { step, message }: StepFailure, what: string): void {
    if (performance.now() - this.warnedAt < WARN_EVERY_MS) return;
    this.warnedAt = performance.now();
    this.deps.reports.logger.warn(
      { step: step.label, topic: this.deps.operator.inputTopic, partition: this.partition, offset, problem: message },
      what,
    );
  }
}
