import { decodeElement } from "@sidestream/formats";
import { type Append, type Batch, type Claim, type LogRecord, readRange } from "@sidestream/log";
import { type Counter, recordTracer } from "@sidestream/telemetry";
import { Chain, type ChainSetting } from "../steps/chain";
import { type Pending, StepFailure } from "../steps/push";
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
  private readonly setting: ChainSetting;
  private readonly recordsIn: Counter;
  private readonly tombstones: Counter;
  private readonly withdrawLag: () => void;
  private claim: Claim | undefined;
  private chain: Chain | undefined;
  private waiting: readonly LogRecord[] = [];
  private taken = 0;

  constructor(
    private readonly run: OperatorRun,
    lag: Lag,
    readonly partition: number,
    start: number,
  ) {
    this.position = start;
    this.fetched = start;
    this.setting = run.chainSetting(partition);
    this.withdrawLag = lag.report(partition, this);
    this.recordsIn = run.counter("sidestream_records_in");
    this.tombstones = run.counter("sidestream_tombstones");
  }

  get hasBacklog(): boolean {
    return this.position < this.fetched;
  }

  async open(signal: AbortSignal): Promise<void> {
    await this.restoreState(signal);
    try {
      this.chain = new Chain(this.run.operator.head, this.setting);
      await this.run.health.watch("open()", this.chain.open());
    } catch (error) {
      throw this.run.explain(error, `to open subtask ${this.partition}`);
    }
  }

  async close(): Promise<void> {
    this.withdrawLag();
    if (!this.chain) return;
    await this.run.health.watch("close()", this.chain.close()).catch((error: unknown) => {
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
    const push = this.traced(this.entry());
    const deadline = performance.now() + SLICE_MS;
    while (this.taken < waiting.length) {
      const record = waiting[this.taken] as LogRecord;
      try {
        const pending = push(record);
        if (pending) await pending;
        this.taken += 1;
        if (pending && halt.aborted) break;
      } catch (error) {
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
      : [{ topic, partition: this.partition, records: this.setting.state.takeChanges(), claim: this.claim }];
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
    const { sender } = this.setting;
    const { push } = this.chain as Chain;
    const { label, step } = run.operator.head;
    const codec = step.kind === "fromTopic" ? run.codecs.get(step) : undefined;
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
        const failure = new StepFailure(label, error);
        failure.message = `cannot decode the record as ${step.kind === "fromTopic" ? step.format.name : "Sidestream's own"}: ${failure.message}`;
        throw failure;
      }
      recordsIn.inc();
      sender.current = record;
      return push(value);
    };
  }

  private async restoreState(signal: AbortSignal): Promise<void> {
    const { log, operator, record } = this.run;
    if (operator.changelogTopic === undefined) return;
    // An evicted process that wakes up would otherwise write its old state over ours.
    this.claim = await log.claim(operator.changelogTopic, this.partition);
    const { start = 0, end = 0 } = (await log.ranges(operator.changelogTopic))[this.partition] ?? {};
    const range = { start: Math.max(start, record.changelogOffsets[this.partition] ?? 0), end };
    for await (const records of readRange(log, operator.changelogTopic, this.partition, range, signal)) {
      this.setting.state.restore(records, record.replayable);
    }
  }
}
