import { type OperatorPlan, type Plan, referenceTopicsOf, takesUpFiles, topicsReadBy, traitsOf } from "@sidestream/api";
import type { Artifact, OperatorRecord } from "@sidestream/registry";
import type { StartedJob } from "@sidestream/runtime";
import type { Health } from "@sidestream/telemetry";
import type { BackgroundJob } from "./background-job";
import type { ObservedLog } from "./observed-log";

/** Waits until a job has processed what a test gave it. */
export class Progress {
  constructor(
    private readonly run: BackgroundJob,
    private readonly plan: Plan,
    private readonly log: ObservedLog,
    private readonly health: Health,
  ) {}

  /** Waits until every function is open and every bounded operator has finished. */
  async untilRunning(): Promise<void> {
    const { run, plan, health } = this;
    const bounded = plan.operators.filter(({ ends }) => ends === "always");
    if (bounded.length === plan.operators.length) return run.untilEnd("the job to finish");
    await run.until(
      () => `the job to start (it is ${health.notReady ?? "reading its bounded sources"})`,
      (job) => health.notReady === undefined && bounded.every((operator) => hasFinished(job, operator)),
    );
  }

  /**
   * Waits until the job has processed every record in its input topics, including records that it writes to them
   * itself.
   */
  async untilProcessed(): Promise<void> {
    const { run, plan } = this;
    const references = referenceTopicsOf(plan).map(({ topic }) => topic);
    const inputs = topicsReadBy(plan).map(({ topic }) => topic);
    const look = async (): Promise<string> =>
      String(await Promise.all(inputs.map((topic) => this.log.writtenEnds(topic))));
    await run.until(
      () => "the job to stop writing to a topic that it reads",
      async () => {
        const before = await look();
        for (const topic of references) await this.untilApplied(topic);
        // Wait upstream first. An operator writes its results before it commits, so the next operator's input is then
        // complete.
        for (const operator of plan.operators) await this.untilCommitted(operator);
        return (await look()) === before;
      },
    );
  }

  /**
   * Waits until each operator uses the version, or has returned to the previous version because an operator rejected
   * it.
   */
  async untilTakenUp(artifact: Artifact): Promise<void> {
    // A custom source keeps the versions that it started with.
    const swapping = this.plan.operators.filter(
      (own) => takesUpFiles(this.plan, own) && traitsOf(own.head.step).reads !== "nothing",
    );
    const isJudged = ({ registry }: StartedJob, name: string): boolean =>
      registry.verdictsOn(artifact).some(({ operator, problem }) => operator === name || problem !== null);
    // An operator of a replayable job keeps the old version open for a moment, so only its report counts.
    const isTakenUp = (job: StartedJob, { name, followsVersionSets }: OperatorPlan): boolean =>
      followsVersionSets ? servesCurrent(job, name, artifact.name) : isJudged(job, name) && job.isUpToDate(name);
    await this.run.until(
      () => `the job's functions to open on version ${artifact.version} of "${artifact.name}"`,
      (job) => swapping.every((own) => hasFinished(job, own) || isTakenUp(job, own)),
    );
  }

  private async untilApplied(topic: string): Promise<void> {
    const ends = await this.log.writtenEnds(topic);
    await this.run.until(
      () => `the job to read the topic "${topic}"`,
      () => this.log.isReadUpTo(topic, ends),
    );
  }

  private async untilCommitted(operator: OperatorPlan): Promise<void> {
    const { name, group, inputTopic } = operator;
    if (inputTopic === undefined) return;
    const ends = await this.log.writtenEnds(inputTopic);
    await this.run.until(
      () => `the operator "${name}" to process its records`,
      async (job) => {
        const commits = await this.log.committed(group, inputTopic);
        return hasFinished(job, operator) || ends.every((end, index) => (commits.get(index)?.offset ?? 0) >= end);
      },
    );
  }
}

function servesCurrent({ registry }: StartedJob, operator: string, artifact: string): boolean {
  const record = registry.operator(operator) as OperatorRecord;
  return [...Array(record.parallelism).keys()].every(
    (partition) =>
      registry.hasFinished(record, partition) ||
      registry.servingOf(record, partition)?.versions[artifact] === registry.current(artifact)?.version,
  );
}

function hasFinished({ registry }: StartedJob, { name }: OperatorPlan): boolean {
  const record = registry.operator(name);
  return record !== undefined && registry.hasFinished(record);
}
