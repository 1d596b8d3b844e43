import {
  type BroadcastHandlers,
  concurrencyOf,
  isRichClass,
  isTolerant,
  type KafkaRecord,
  type PlannedStep,
  type RuntimeContext,
  type Step,
} from "@sidestream/api";
import { type Pending, SidestreamError } from "@sidestream/base";
import { type Codec, toLine } from "@sidestream/formats";
import type { SourceHeaderWriter } from "@sidestream/log";
import type { Counter } from "@sidestream/telemetry";
import { BroadcastState } from "../reference/broadcast-state";
import type { ReferenceTopics } from "../reference/reference-topics";
import type { TopicFollower } from "../reference/topic-follower";
import type { KeyedState } from "../state/keyed-state";
import { stateAccess } from "../state/state-access";
import { type BatchFailures, BatchSink } from "./batch-sink";
import { BroadcastSide } from "./broadcast-side";
import { ConcurrentStep } from "./concurrent-step";
import { Flights } from "./flights";
import { FunctionInstances, type FunctionStep } from "./function-instances";
import { distinct, reduce } from "./keyed-steps";
import { limitedCall } from "./limited-call";
import type { OutputTopics, UsersTopic } from "./output-topics";
import { callThen, type Push, pushAny, pushEach, pushToAll } from "./push";
import type { OperatorReports } from "./reports";
import { toOperator } from "./routing";
import type { Sender } from "./sender";
import { type TopicSinkDependencies, toComputedTopic, toTopic } from "./topic-sink";

export interface ChainDependencies {
  readonly sender: Sender;
  readonly state: KeyedState;
  readonly codecs: ReadonlyMap<Step, Codec<unknown>>;
  readonly outputTopics: OutputTopics;
  readonly sourceHeader: SourceHeaderWriter;
  readonly nullIsTombstone: boolean;
  readonly sinkRecords: Counter;
  readonly batchFailures: BatchFailures | undefined;
  readonly referenceTopics: ReferenceTopics;
  readonly reports: OperatorReports;
  topicBehind(variable: string): string | undefined;
  recordOf(sender: Sender): KafkaRecord;
  contextFor(step: PlannedStep, getRecord: () => KafkaRecord): RuntimeContext;
}

/** Where a step stands in its chain. The two Senders differ only for a concurrent step. */
interface Position {
  readonly sender: Sender;
  readonly downstream: Sender;
  readonly next: Push;
  getRecord(): KafkaRecord;
}

/** One subtask's instances of an operator's steps, joined into a single call. */
export class Chain {
  readonly push: Push;
  /** Whoever pushes a record describes it here first. */
  readonly sender: Sender;
  /** One for each topic that is connected to a step as broadcast state. */
  readonly followers: TopicFollower[] = [];
  readonly batchSinks: BatchSink[] = [];
  /** Set if the chain has a concurrent step. */
  flights: Flights | undefined;
  private readonly instances = new FunctionInstances();
  private readonly replays: Array<(signal: AbortSignal) => Promise<void>> = [];

  constructor(
    private readonly head: PlannedStep,
    private readonly deps: ChainDependencies,
  ) {
    this.sender = deps.sender;
    this.push = this.link(head, deps.sender);
  }

  /** The context of a custom source, whose function the chain does not call itself. */
  contextOfHead(): RuntimeContext {
    return this.deps.contextFor(this.head, () => this.deps.recordOf(this.sender));
  }

  /** Makes the records that the chain writes to other operators name this set of versions. */
  carrySet(id: string): void {
    this.deps.sourceHeader.carrySet(id);
  }

  open(): Promise<void> {
    return this.instances.open();
  }

  /** Applies every record that the connected streams hold so far to the broadcast state. */
  async catchUp(signal: AbortSignal): Promise<void> {
    for (const replay of this.replays.splice(0)) await replay(signal);
    for (const follower of this.followers) await follower.catchUp(signal);
  }

  async close(): Promise<void> {
    for (const follower of this.followers) follower.close();
    await this.flights?.discard();
    await this.instances.close();
  }

  private link(planned: PlannedStep, sender: Sender): Push {
    const { outputTopics, sourceHeader, recordOf } = this.deps;
    const downstream = concurrencyOf(planned.step) > 1 ? { ...sender } : sender;
    // Outputs to other operators come first, so that the value is encoded before a later step can modify it.
    const next = pushToAll([
      ...planned.outputs.map((output) =>
        toOperator(planned, output, outputTopics.internalTopic(output.topic), downstream, sourceHeader),
      ),
      ...planned.next.map((following) => this.link(following, downstream)),
    ]);
    return this.pushFor(planned, { sender, downstream, next, getRecord: () => recordOf(sender) });
  }

  /** The call that runs one step and hands its results on. With no `default`, a new kind of step fails to compile. */
  private pushFor(planned: PlannedStep, position: Position): Push {
    const { step } = planned;
    const { sender, next, getRecord } = position;
    const { state, outputTopics, contextFor } = this.deps;
    switch (step.kind) {
      case "connect":
        return this.connect(planned, step, position);
      case "map":
        return this.call(planned, step, position, next);
      case "filter":
        return this.call(planned, step, position, (keep, value) => (keep ? next(value) : undefined));
      case "flatMap":
        return this.call(planned, step, position, pushEach(planned, next));
      case "distinct":
        return distinct(planned, state, sender, next);
      case "reduce": {
        const context = contextFor(planned, getRecord);
        const fn = this.instances.functionOf(planned, step, context);
        return reduce(planned, (soFar, value) => fn(soFar, value, context), state, sender, next);
      }
      case "process": {
        const context = { ...contextFor(planned, getRecord), ...stateAccess(state, sender) };
        const fn = this.instances.functionOf(planned, step, context);
        return callThen(planned, (value) => fn(value, context), pushAny(planned, next));
      }
      case "addSink":
        return this.counted(this.call(planned, step, position, () => undefined));
      case "addBatchSink":
        return this.batchSink(planned, step, sender);
      case "print":
      case "printToErr": {
        const stream = step.kind === "print" ? process.stdout : process.stderr;
        return this.counted(callThen(planned, toLine, (line) => sender.outbox.print(stream, line as string)));
      }
      case "toTopic": {
        const topic = outputTopics.usersTopic(step, step.topic) as UsersTopic;
        return this.counted(toTopic(planned, step, topic, this.topicSinkAt(planned, position)));
      }
      case "toComputedTopic":
        return this.counted(toComputedTopic(planned, step, outputTopics, this.topicSinkAt(planned, position)));
      // A source's values enter the chain from outside, and a variable is collected by an operator that has no chain.
      case "fromCollection":
      case "readTextFile":
      case "readCsvFile":
      case "fromTopic":
      case "addSource":
      case "broadcastVariable":
        return next;
    }
  }

  /** A step that calls its function once for each value, and hands the result and the value to `next`. */
  private call(
    planned: PlannedStep,
    step: FunctionStep,
    { sender, downstream, getRecord }: Position,
    next: (result: unknown, value: unknown) => Pending,
  ): Push {
    const limits = "limits" in step ? step.limits : undefined;
    // The instance's own context is shared by all calls, so it cannot know which record a call asks about. Even with a
    // concurrency of 1, a call that has timed out may still be running.
    const context = this.deps.contextFor(planned, limits ? noRecordIn("concurrent") : getRecord);
    const fn = this.instances.functionOf(planned, step, context);
    if (!limits) return callThen(planned, (value) => fn(value, context), next);
    const call = limitedCall(fn, { limits, collectsItems: step.kind === "flatMap", context, getRecord });
    if (sender === downstream) return callThen(planned, call, next);
    this.flights ??= new Flights();
    const { concurrency } = limits;
    return new ConcurrentStep({
      step: planned,
      concurrency,
      flights: this.flights,
      upstream: sender,
      downstream,
      call,
      next,
    }).push;
  }

  private batchSink(planned: PlannedStep, step: Step & { kind: "addBatchSink" }, sender: Sender): Push {
    const { sinkRecords, batchFailures: failures, contextFor } = this.deps;
    const context = contextFor(planned, noRecordIn("batch"));
    const fn = this.instances.functionOf(planned, step, context);
    const write = (values: unknown[]): unknown => fn(values, context);
    const sink = new BatchSink({ step: planned, maxSize: step.maxSize, sender, sinkRecords, failures, write });
    this.batchSinks.push(sink);
    return sink.push;
  }

  private topicSinkAt(planned: PlannedStep, { sender, getRecord }: Position): TopicSinkDependencies {
    return { sender, context: this.deps.contextFor(planned, getRecord), nullIsTombstone: this.deps.nullIsTombstone };
  }

  private connect(planned: PlannedStep, step: Step & { kind: "connect" }, position: Position): Push {
    const { fn, side } = step;
    const { codecs, referenceTopics, reports, contextFor } = this.deps;
    const [source = planned, ...sideSteps] = planned.side;
    const canUndo = [planned, ...planned.side].some(({ onError }) => isTolerant(onError));
    // Records of the two streams are never handled at the same time, so one context can answer for either.
    const getRecord = (): KafkaRecord => writer.currentRecord() ?? position.getRecord();
    const state = new BroadcastState(contextFor(planned, getRecord), canUndo);
    const writer: BroadcastSide = new BroadcastSide(state, reports);
    const handlers = (isRichClass(fn) ? this.instances.construct(planned, fn, state.reading) : fn) as BroadcastHandlers<
      unknown,
      unknown,
      unknown
    >;
    const nowhere: Push = () => undefined;
    const write = callThen(planned, (value) => handlers.processBroadcastElement(value, state.writing), nowhere);
    if ("variable" in side) {
      const topic = this.deps.topicBehind(side.variable);
      if (topic !== undefined) writer.warnOfLostKeys(topic, handlers.processBroadcastDeletion !== undefined);
      this.replays.push((signal) => writer.replay(state.reading.getBroadcastVariable(side.variable), write, signal));
    } else {
      const keys = referenceTopics.keysOf(side.topic);
      const remove = (key: unknown): unknown =>
        handlers.processBroadcastDeletion?.(keys.require(key as Buffer), state.writing);
      const { sender } = position;
      const receiver = writer.receiverFor({
        topic: side.topic,
        source,
        codec: codecs.get(step) as Codec<unknown>,
        keys,
        write: side.steps.reduceRight(
          (next, own, index) =>
            this.pushFor(
              { ...planned, ...sideSteps[index], step: own },
              { sender, downstream: sender, next, getRecord },
            ),
          write,
        ),
        remove: handlers.processBroadcastDeletion && callThen(planned, remove, nowhere),
      });
      this.followers.push(referenceTopics.follow(side.topic, receiver));
    }
    return callThen(planned, (value) => handlers.processElement(value, state.reading), pushAny(planned, position.next));
  }

  private counted(sink: Push): Push {
    const { sinkRecords, sender } = this.deps;
    return (value) => {
      sinkRecords.inc();
      sender.recordsOut.inc();
      return sink(value);
    };
  }
}

function noRecordIn(step: "concurrent" | "batch"): () => never {
  const advice =
    step === "batch"
      ? "A batch has many records. Put what you need of getRecord() into the value, in a map() before the sink."
      : "With concurrency or timeoutMs, call getRecord() on the context that is passed to each call.";
  return () => {
    throw new SidestreamError(`getRecord() cannot tell which record is meant. ${advice}`);
  };
}
