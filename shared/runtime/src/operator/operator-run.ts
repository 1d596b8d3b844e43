import { type OperatorPlan, type Plan, type Step, stepsOf } from "@sidestream/api";
import type { PodFolder } from "@sidestream/artifacts";
import type { Config } from "@sidestream/config";
import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Codec, Element } from "@sidestream/formats";
import { type Log, NO_HEADERS, type Positions } from "@sidestream/log";
import type { OperatorRecord, Registry } from "@sidestream/registry";
import type { Counter, Health, Logger, Metrics } from "@sidestream/telemetry";
import { KeyedState } from "../state/keyed-state";
import type { ChainSetting } from "../steps/chain";
import { Outbox } from "../steps/outbox";
import { StepFailure } from "../steps/push";
import type { VariableStore } from "../variables/variable-store";
import { createContext } from "./context";
import { awaitReferenceData, type ReferenceData } from "./reference-data";

export interface OperatorSetting {
  readonly plan: Plan;
  readonly operator: OperatorPlan;
  readonly log: Log;
  readonly registry: Registry;
  readonly folder: PodFolder;
  readonly variables: VariableStore;
  readonly config: Config;
  readonly logger: Logger;
  readonly metrics: Metrics;
  readonly health: Health;
}

/** One run of an operator in this process: all that its subtasks share. */
export class OperatorRun {
  readonly plan: Plan;
  readonly operator: OperatorPlan;
  readonly log: Log;
  readonly registry: Registry;
  readonly logger: Logger;
  readonly metrics: Metrics;
  readonly health: Health;
  readonly outbox: Outbox;
  readonly codecs = new Map<Step, Codec<unknown>>();
  parallelism: number;
  private readonly partitionCounts = new Map<string, number>();
  private data: ReferenceData = { files: new Map(), variables: new Map() };
  private trimRefused = false;

  constructor(
    private readonly setting: OperatorSetting,
    readonly record: OperatorRecord,
  ) {
    this.plan = setting.plan;
    this.operator = setting.operator;
    this.log = setting.log;
    this.registry = setting.registry;
    this.logger = setting.logger;
    this.metrics = setting.metrics;
    this.health = setting.health;
    this.outbox = new Outbox(setting.log);
    this.parallelism = record.parallelism;
    // Counted from 0, so that the first error shows as a rise.
    this.counter("sidestream_errors");
  }

  /** Gathers what functions need before their first record. False if `signal` comes first. */
  async prepare(signal: AbortSignal): Promise<boolean> {
    for (const { step, outputs } of stepsOf(this.operator.head)) {
      if ("format" in step) this.codecs.set(step, step.format.createCodec(this.plan.baseDir));
      if (step.kind === "toTopic") this.partitionCounts.set(step.topic, (await this.log.ranges(step.topic)).length);
      for (const { topic, operator } of outputs)
        this.partitionCounts.set(topic, (this.registry.operator(operator) as OperatorRecord).parallelism);
    }
    const data = await awaitReferenceData(this.setting, signal);
    this.data = data ?? this.data;
    return data !== undefined;
  }

  chainSetting(subtask: number): ChainSetting {
    const { outbox, codecs, partitionCounts, data, operator } = this;
    const current = { key: null, value: null, headers: NO_HEADERS };
    const place = { operator: operator.name, subtask, parallelism: () => this.parallelism };
    return {
      sender: {
        subtask,
        run: this.record.run,
        outbox,
        current,
        key: undefined,
        recordsOut: this.counter("sidestream_records_out"),
      },
      state: new KeyedState(this.record.run),
      codecs,
      partitionCounts,
      sinkRecords: this.counter("sidestream_sink_records"),
      contextFor: (step) => createContext(step, place, data, this.setting),
    };
  }

  counter(name: string): Counter {
    return this.metrics.counter(name, { operator: this.operator.name });
  }

  /** In a pipeline that can be run again, a straggler of the last run must not leak into this one. */
  accepts(element: Element): boolean {
    return element.run === this.record.run || !this.record.replayable;
  }

  /** Whether the input is a user's topic whose new partitions become new subtasks. */
  get followsPartitions(): boolean {
    return this.operator.head.step.kind === "fromTopic" && this.record.endOffsets === null;
  }

  /** Whether records enter the job here, which is where a trace may begin. */
  get startsTraces(): boolean {
    const upstream = this.plan.operators.filter(({ name }) => this.operator.upstream.includes(name));
    return upstream.every(({ head }) => head.step.kind === "addSource");
  }

  upstreamHasFinished(): boolean {
    const hasFinished = (name: string): boolean => {
      const record = this.registry.operator(name);
      return record !== undefined && this.registry.hasFinished(record);
    };
    return (
      this.operator.ends !== "never" && this.operator.upstream.length > 0 && this.operator.upstream.every(hasFinished)
    );
  }

  /** Internal topics keep records until they are committed, however long that takes; this frees the space after. */
  async trimInput(positions: Positions): Promise<void> {
    if (this.operator.head.step.kind === "fromTopic") return;
    await this.log.trim(this.operator.inputTopic as string, positions).catch((error: unknown) => {
      if (!this.trimRefused) this.logger.warn(`Processed records are piling up. ${messageOf(error)}`);
      this.trimRefused = true;
    });
  }

  /** Puts a step's failure into words, with `where` it happened. Other errors pass unchanged. */
  explain(error: unknown, where: string): unknown {
    if (!(error instanceof StepFailure)) return error;
    this.counter("sidestream_errors").inc();
    const step = `The step "${error.label}" of the operator "${this.operator.name}"`;
    return new SidestreamError(`${step} failed ${where}: ${error.message}`, { cause: error.cause });
  }
}
