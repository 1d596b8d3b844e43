import { FAIL, policiesOf } from "@sidestream/api";
import { describeError } from "@sidestream/errors";
import { decodeElement } from "@sidestream/formats";
import { type Append, type Batch, type Claim, type LogRecord, readRange } from "@sidestream/log";
import { type Counter, type Health, recordTracer } from "@sidestream/telemetry";
import type { ReferenceData } from "../reference/reference-data";
import type { TopicFollower } from "../reference/topic-follower";
import { KeyedState } from "../state/keyed-state";
import { Chain } from "../steps/chain";
import { type Pending, StepFailure } from "../steps/push";
import { Staging } from "../steps/staging";
import { BadRecords, RetryLater } from "./bad-records";
import type { Lag } from "./lag";
import type { OperatorRun } from "./operator-run";

/** A subtask stops for a commit after this long, so that slow functions delay no rebalance or shutdown. */
const SLICE_MS = 250;

/** The work on one input partition: its own function instances and state, and its records in order. */
export class Subtask {
  /** The offset after the last record processed. */
  position: number;
  /** The offset after the last record fetched. */
  fetched: number;
  /** The position at the last commit, if this run has made one. */
  committed: number | undefined;
  private readonly state: KeyedState;
  private readonly recordsIn: Counter;
  private readonly tombstones: Counter;
  private readonly withdrawLag: () => void;
  /** Only where a step has a policy other than to fail, since being able to take a record back has a cost. */
  private readonly badRecords: BadRecords | undefined;
  private claim: Claim | undefined;
  private chain: Chain | undefined;
  private waiting: readonly LogRecord[] = [];
  private taken = 0;
  /** So that a record that is tried again counts once. */
  private counted = -1;

  constructor(
    private readonly run: OperatorRun,
    lag: Lag,
    readonly partition: number,
    start: number,
  ) {
    this.position = start;
    this.fetched = start;
    this.state = new KeyedState(run.record.run);
    const tolerant = policiesOf(run.operator).some(({ action, retries }) => action !== "fail" || retries > 0);
    this.badRecords = tolerant ? new BadRecords(run, partition, this.state, new Staging()) : undefined;
    this.withdrawLag = lag.report(partition, this);
    this.recordsIn = run.counter("sidestream_records_in");
    this.tombstones = run.counter("sidestream_tombstones");
  }

  get hasBacklog(): boolean {
    return this.position < this.fetched;
  }

  /** How long until it can go on with its backlog. */
  get waitMs(): number {
    return Math.max((this.badRecords?.retryAt ?? 0) - performance.now(), 0);
  }

  get followers(): readonly TopicFollower[] {
    return this.chain?.followers ?? [];
  }

  /** Gives the subtask functions, unless it has some, on the versions in service. */
  async open(signal: AbortSignal): Promise<void> {
    if (this.chain) await this.chain.catchUp(signal);
    else this.chain = await this.openChain(this.run.versions.inService, signal, this.run.health);
  }

  async close(): Promise<void> {
    this.withdrawLag();
    await this.closeFunctions();
  }

  async closeFunctions(): Promise<void> {
    const { chain } = this;
    this.chain = undefined;
    if (chain) await this.closeChain(chain);
  }

  /** Fresh function instances that share this subtask's state. If one fails to open, all are closed again. */
  async openChain(data: ReferenceData, signal: AbortSignal, health?: Health): Promise<Chain> {
    let chain: Chain | undefined;
    try {
      chain = new Chain(
        this.run.operator.head,
        this.run.chainSetting(this.partition, this.state, data, this.badRecords?.staging ?? this.run.outbox),
      );
      await (health?.watch("open()", chain.open()) ?? chain.open());
      await chain.catchUp(signal);
      return chain;
    } catch (error) {
      if (chain) await this.closeChain(chain).catch((second: unknown) => this.run.logger.error(describeError(second)));
      throw this.run.explain(error, `to open subtask ${this.partition}`);
    }
  }

  /** Gives back the chain that was in use. */
  replaceChain(chain: Chain): Chain {
    const old = this.chain as Chain;
    this.chain = chain;
    return old;
  }

  async closeChain(chain: Chain): Promise<void> {
    await this.run.health.watch("close()", chain.close()).catch((error: unknown) => {
      throw this.run.explain(error, `to close subtask ${this.partition}`);
    });
  }

  /** Takes the next records, up to `end`. The last ones must have been processed. */
  accept({ records, nextOffset }: Batch, end: number): void {
    this.waiting = nextOffset <= end ? records : records.filter(({ offset }) => offset < end);
    this.taken = 0;
    this.fetched = Math.min(nextOffset, end);
  }

  /** Processes waiting records for one slice of time, or until `halt`. */
  async process(halt: AbortSignal): Promise<void> {
    const { waiting } = this;
    const entry = this.traced(this.entry());
    const push = this.badRecords?.guard(entry) ?? entry;
    const codec = this.run.inputCodec;
    const deadline = performance.now() + SLICE_MS;
    while (this.taken < waiting.length) {
      const record = waiting[this.taken] as LogRecord;
      try {
        const fetching = record.value && codec?.prepareToDecode?.(record.value);
        if (fetching) await fetching;
        const pending = push(record);
        if (pending) await pending;
        this.taken += 1;
        if (pending && halt.aborted) break;
      } catch (error) {
        if (error instanceof RetryLater) break;
        throw this.run.explain(
          error,
          `on topic "${this.run.operator.inputTopic}", partition ${this.partition}, offset ${record.offset}`,
        );
      }
      if (performance.now() > deadline) break;
    }
    this.position = waiting[this.taken]?.offset ?? this.fetched;
    if (!this.hasBacklog) this.waiting = [];
  }

  takeStateChanges(): Append[] {
    const topic = this.run.operator.changelogTopic;
    return topic === undefined
      ? []
      : [{ topic, partition: this.partition, records: this.state.takeChanges(), claim: this.claim }];
  }

  private traced(push: (record: LogRecord) => Pending): (record: LogRecord) => Pending {
    const tracer = recordTracer();
    if (!tracer) return push;
    const { operator, startsTraces } = this.run;
    const place = {
      "messaging.system": "kafka",
      "messaging.operation.type": "process",
      "messaging.destination.name": operator.inputTopic as string,
      "messaging.destination.partition.id": String(this.partition),
      "messaging.consumer.group.name": this.run.record.group,
    };
    return (record) => {
      if (!tracer.samples(record.headers, startsTraces)) return push(record);
      const attributes = { ...place, "messaging.kafka.offset": record.offset };
      return tracer.trace(`process ${operator.name}`, attributes, record.headers, (headers) =>
        push({ ...record, headers }),
      );
    };
  }

  private entry(): (record: LogRecord) => Pending {
    const { run, recordsIn, tombstones } = this;
    const { push, setting } = this.chain as Chain;
    const { sender } = setting;
    const { head } = run.operator;
    const { step } = head;
    const codec = run.inputCodec;
    return (record) => {
      if (record.value === null) return void tombstones.inc();
      let value: unknown;
      try {
        if (codec) {
          value = codec.decode(record.value);
        } else {
          const element = decodeElement(record.value);
          if (!run.accepts(element)) return undefined;
          value = element.value;
          sender.key = element.key;
        }
      } catch (error) {
        // One of our own that we cannot read is from a newer release, and a good record.
        const failure = new StepFailure(codec ? head : { ...head, onError: FAIL }, error, true);
        failure.message = `cannot decode the record as ${step.kind === "fromTopic" ? step.format.name : "Sidestream's own"}: ${failure.message}`;
        throw failure;
      }
      if (record.offset !== this.counted) recordsIn.inc();
      this.counted = record.offset;
      sender.current = record;
      return push(value);
    };
  }

  async restoreState(signal: AbortSignal): Promise<void> {
    const { log, operator, record } = this.run;
    if (operator.changelogTopic === undefined) return;
    // An evicted process that wakes up would otherwise write its old state over ours, unless in a transaction.
    if (!this.run.transactions) this.claim = await log.claim(operator.changelogTopic, this.partition);
    const { start = 0 } = (await log.ranges(operator.changelogTopic))[this.partition] ?? {};
    // Committed state may lie behind a transaction that is still open.
    const end = (await log.writtenEnds(operator.changelogTopic))[this.partition] ?? 0;
    const range = { start: Math.max(start, record.changelogOffsets[this.partition] ?? 0), end };
    for await (const records of readRange(log, operator.changelogTopic, this.partition, range, signal)) {
      this.state.restore(records, record.replayable);
    }
  }
}
