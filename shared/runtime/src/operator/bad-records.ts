import { deadLetterTopicOf } from "@sidestream/api";
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";
import { type LogRecord, NO_HEADERS } from "@sidestream/log";
import { pause } from "@sidestream/waiting";
import type { KeyedState } from "../state/keyed-state";
import { type Pending, StepFailure } from "../steps/push";
import type { Staging } from "../steps/staging";
import type { OperatorRun } from "./operator-run";

export interface DeadLetter {
  readonly operator: string;
  readonly step: string;
  readonly error: string;
  readonly attempts: number;
  readonly failedAt: number;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly key: Buffer | null;
  readonly value: Buffer;
  readonly headers: ReadonlyArray<{ readonly name: string; readonly value: Buffer | null }>;
}

export const deadLetterCodec: OwnRecordCodec<DeadLetter> = ownRecordCodec("dead-letter");

/** Thrown when a stop or a rebalance comes between two attempts. The record stays uncommitted. */
export class RetryInterrupted extends Error {}

const LONGEST_BACKOFF_MS = 60_000;
const LONGEST_ERROR = 4_000;
const WARN_EVERY_MS = 1_000;

/** Applies the steps' error policies for one subtask. A record either has all of its effects in the operator, or none. */
export class BadRecords {
  private warnedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly run: OperatorRun,
    private readonly partition: number,
    private readonly state: KeyedState,
    readonly staging: Staging,
  ) {}

  guard(push: (record: LogRecord) => Pending, halt: AbortSignal): (record: LogRecord) => Pending {
    const { staging, state, run } = this;
    const attempt = (record: LogRecord, attempts: number): Pending => {
      const recover = (error: unknown): Pending => {
        staging.discard();
        state.undoToMark();
        if (!(error instanceof StepFailure)) throw error;
        const { retries, backoffMs } = error.step.onError;
        if (error.lasting || attempts > retries) return this.giveUp(record, error, attempts);
        run.counter("sidestream_retries").inc();
        this.warn(record, error, "Trying again");
        return pause(Math.min(backoffMs * 2 ** Math.min(attempts - 1, 30), LONGEST_BACKOFF_MS), halt).then(() => {
          if (halt.aborted) throw new RetryInterrupted();
          return attempt(record, attempts + 1);
        });
      };
      state.mark();
      let pending: Pending;
      try {
        pending = push(record);
      } catch (error) {
        return recover(error);
      }
      return pending ? pending.then(() => staging.release(run.outbox), recover) : staging.release(run.outbox);
    };
    return (record) => attempt(record, 1);
  }

  private giveUp(record: LogRecord, failure: StepFailure, attempts: number): Pending {
    const { run, partition } = this;
    const { action } = failure.step.onError;
    if (action === "fail") throw failure;
    run.counter("sidestream_errors").inc();
    run.counter(action === "skip" ? "sidestream_skipped" : "sidestream_dead_letters").inc();
    this.warn(record, failure, action === "skip" ? "Skipped" : "Dead-lettered");
    if (action === "skip") return undefined;
    const value = deadLetterCodec.encode({
      operator: run.operator.name,
      step: failure.step.label,
      error: failure.message.slice(0, LONGEST_ERROR),
      attempts,
      failedAt: Date.now(),
      topic: run.operator.inputTopic as string,
      partition,
      offset: record.offset,
      key: record.key,
      value: record.value as Buffer,
      headers: record.headers.map(([name, content]) => ({ name, value: content })),
    });
    return run.outbox.add(deadLetterTopicOf(run.plan.job), 0, { key: null, value, headers: NO_HEADERS });
  }

  /** The metrics count them all; the log shows a sample. */
  private warn({ offset }: LogRecord, { step, message }: StepFailure, what: string): void {
    if (performance.now() - this.warnedAt < WARN_EVERY_MS) return;
    this.warnedAt = performance.now();
    this.run.logger.warn(
      { step: step.label, topic: this.run.operator.inputTopic, partition: this.partition, offset, problem: message },
      what,
    );
  }
}
