// Decides, for each pipeline, whether it resumes where it was or starts a new run.
import { randomInt } from "node:crypto";
import { codeOf, isBounded, layoutOf, type OperatorPlan, pipelinesOf, readsTopic } from "@sidestream/api";
import { digestOf } from "@sidestream/base";
import type { OperatorRecord, Registry, StartChange } from "@sidestream/registry";
import { checkReplayable } from "../replay/toggle";
import { type BoundedSource, writeBoundedSource } from "./bounded-sources";
import { StartOffsets } from "./start-offsets";
import type { Submission } from "./submission";
import { findSuccessions, type Succession } from "./succession";

export interface RunInputs {
  readonly registry: Registry;
  readonly parallelisms: ReadonlyMap<string, number>;
  readonly sources: ReadonlyMap<string, BoundedSource>;
  readonly fileDigests: readonly string[];
}

type RunDependencies = Pick<Submission, "plan" | "log" | "logger" | "signal" | "rerun" | "discardUnread">;

/** Which run an operator is in, and the offsets at which that run starts and ends. */
type RunPosition = Pick<OperatorRecord, "run" | "fingerprint" | "startOffsets" | "endOffsets" | "changelogOffsets">;

/**
 * The run number of a pipeline that never restarts. It is fixed, so that an operator's commits still count after the
 * operator is removed and added again.
 */
const ENDLESS_RUN = 0;

export class RunPlanner {
  private readonly records = new Map<string, OperatorRecord>();
  private readonly successions: Map<string, Succession>;
  private readonly starts: StartOffsets;

  constructor(
    private readonly inputs: RunInputs,
    private readonly deps: RunDependencies,
  ) {
    this.successions = findSuccessions(deps.plan, inputs.registry.job?.operators ?? []);
    this.starts = new StartOffsets(inputs.registry, this.successions, deps);
  }

  /** Writes the bounded sources of new runs to their topics, and returns the record of every operator. */
  async prepare(): Promise<{ operators: OperatorRecord[]; starts: readonly StartChange[] }> {
    await checkReplayable(this.inputs.registry, this.deps);
    for (const pipeline of pipelinesOf(this.deps.plan)) {
      const fingerprint = isBounded(pipeline) ? this.fingerprintOf(pipeline) : undefined;
      const run = this.restarts(pipeline, fingerprint) ? randomInt(1, 2 ** 31) : undefined;
      for (const operator of pipeline) {
        const operatorFingerprint = fingerprint ?? digestOf(this.inputs.sources.get(operator.name)?.digest);
        this.record(
          operator,
          isBounded(pipeline),
          run === undefined
            ? await this.resume(operator, operatorFingerprint)
            : await this.startRun(operator, run, operatorFingerprint),
        );
      }
    }
    const operators = this.deps.plan.operators.map(({ name }) => this.records.get(name) as OperatorRecord);
    return { operators, starts: this.starts.changes };
  }

  private restarts(pipeline: readonly OperatorPlan[], fingerprint: string | undefined): boolean {
    const { registry } = this.inputs;
    const before = pipeline.map(({ name }) => registry.operator(name));
    if (fingerprint !== undefined)
      return this.deps.rerun || before.some((record) => record?.fingerprint !== fingerprint);
    // A custom source's values cannot be read again, so its pipeline restarts only when no record is left to process,
    // or when the user has agreed to discard them.
    const mayEnd = pipeline.every(({ ends }) => ends !== "never");
    const { rerun, discardUnread = false } = this.deps;
    return (
      rerun &&
      mayEnd &&
      (discardUnread || before.every((record) => record !== undefined && registry.hasFinished(record)))
    );
  }

  /**
   * A bounded pipeline restarts when its fingerprint changes. That covers its data and its topics. A change of code
   * alone starts no new run, because a run repeats its side effects. For a pipeline that feeds a broadcast variable, it also covers all code
   * and files that could change the variable.
   */
  private fingerprintOf(pipeline: readonly OperatorPlan[]): string {
    const { sources, fileDigests } = this.inputs;
    const shape = pipeline.map((operator) => [
      operator.name,
      layoutOf(operator),
      sources.get(operator.name)?.digest ?? startFromOf(operator),
    ]);
    if (!pipeline.some(({ head }) => head.step.kind === "broadcastVariable")) return digestOf(shape);
    const code = this.deps.plan.operators.filter(({ ends }) => ends === "always").map(codeOf);
    return digestOf(
      shape,
      code,
      fileDigests,
      [...sources.values()].map(({ digest }) => digest),
    );
  }

  private async startRun(operator: OperatorPlan, run: number, fingerprint: string): Promise<RunPosition> {
    const changelogOffsets = await this.endsOf(operator.changelogTopic);
    const startOffsets = readsTopic(operator.head.step)
      ? await this.starts.of(operator, run, true)
      : await this.endsOf(operator.inputTopic);
    return { run, fingerprint, changelogOffsets, startOffsets, endOffsets: await this.boundInput(operator, run) };
  }

  private async resume(operator: OperatorPlan, fingerprint: string): Promise<RunPosition> {
    const { registry, sources } = this.inputs;
    const { name, inputTopic, changelogTopic, head } = operator;
    const { before } = this.successions.get(name) as Succession;
    const run = before?.run ?? ENDLESS_RUN;
    const changelogOffsets =
      registry.job?.operators.find((record) => record.changelogTopic === changelogTopic)?.changelogOffsets ?? [];
    const bounded = sources.has(name) || (head.step.kind === "fromTopic" && head.step.bounded);
    if (bounded && before?.endOffsets) {
      if (before.fingerprint !== fingerprint || before.layout !== layoutOf(operator)) {
        this.deps.logger.warn(
          `The source of the operator "${name}" or its readers have changed, but it feeds a stream that goes on, so it is ` +
            "not read again. Give the source a new name() to have it read.",
        );
      }
      return { ...before, changelogOffsets };
    }
    let startOffsets = before?.startOffsets ?? [];
    if (sources.has(name)) startOffsets = await this.endsOf(inputTopic);
    else if (readsTopic(head.step)) startOffsets = await this.starts.of(operator, run, false);
    return { run, fingerprint, changelogOffsets, startOffsets, endOffsets: await this.boundInput(operator, run) };
  }

  /**
   * Writes the operator's collection or file, if any. Returns its input's end offsets, or null if they are not known.
   */
  private async boundInput({ name, inputTopic, head }: OperatorPlan, run: number): Promise<number[] | null> {
    const source = this.inputs.sources.get(name);
    if (source)
      await writeBoundedSource(
        source,
        inputTopic as string,
        this.inputs.parallelisms.get(name) as number,
        run,
        this.deps,
      );
    return source || (head.step.kind === "fromTopic" && head.step.bounded) ? this.endsOf(inputTopic) : null;
  }

  /**
   * The end offsets lie past any open transaction, since committed records may follow that transaction's first offset.
   */
  private async endsOf(topic: string | undefined): Promise<number[]> {
    return topic === undefined ? [] : this.deps.log.writtenEnds(topic);
  }

  private record(
    operator: OperatorPlan,
    replayable: boolean,
    { run, fingerprint, startOffsets, endOffsets, changelogOffsets }: RunPosition,
  ): void {
    const { name, upstream, head } = operator;
    const upstreamIds = upstream.map((other) => this.records.get(other)?.completionId).sort();
    // After a reset, the same offsets hold different records, so completions from before the reset must not count.
    const { lastReset } = this.inputs.registry;
    const epoch = lastReset ? [lastReset.offset] : [];
    // A new id stops the processes of the last release, which must not run beside these if only one side logs versions.
    const logging = operator.followsVersionSets && operator.ends === "never" ? ["replayable"] : [];
    this.records.set(name, {
      name,
      group: (this.successions.get(name) as Succession).group,
      replayable,
      code: codeOf(operator),
      layout: layoutOf(operator),
      run,
      fingerprint,
      completionId: digestOf(name, run, operator.inputTopic, endOffsets, upstreamIds, ...epoch, ...logging),
      parallelism: endOffsets?.length ?? (this.inputs.parallelisms.get(name) as number),
      inputTopic: operator.inputTopic ?? null,
      startOffsets,
      endOffsets,
      changelogTopic: operator.changelogTopic ?? null,
      changelogOffsets,
      uses: operator.variables,
      publishes: head.step.kind === "broadcastVariable" ? head.step.variable : null,
    });
  }
}

/** `startFrom` selects a bounded source's data, as a file's content does. */
function startFromOf({ head: { step } }: OperatorPlan): "latest" | number | undefined {
  return readsTopic(step) ? step.startFrom : undefined;
}
