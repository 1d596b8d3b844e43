import { type CachedFile, checkOptions, type Plan, topicSourcesOf, topicsReadBy } from "@sidestream/api";
import { SidestreamError } from "@sidestream/base";
import { HeldBack } from "@sidestream/control";
import type { JobResult, StartedJob } from "@sidestream/runtime";
import type { BackgroundJob } from "./background-job";
import type { Progress } from "./progress";
import type { AnyKey, DeadLetter, InputRecord, OutputRecord, Timestamped } from "./records";
import type { ArtifactContent, StandIns } from "./stand-ins";
import type { FeedOptions, PublishOptions, TestJob } from "./test-job";
import type { Topics } from "./topics";

export class RunningJob implements TestJob {
  constructor(
    private readonly plan: Plan,
    private readonly run: BackgroundJob,
    private readonly progress: Progress,
    private readonly topics: Topics,
    private readonly standIns: StandIns,
  ) {}

  async feed<T>(topic: string, values: Iterable<T>, options: FeedOptions<T, AnyKey> = {}): Promise<void> {
    const types = { key: "function", timestamp: "function" } as const;
    const { key, timestamp } = checkOptions<FeedOptions<T, AnyKey>>("feed()", options, types);
    const records = listOf("feed()", values).map((value, index) => {
      const defined = <Part>(name: string, part: Part): Part => {
        if (part !== undefined) return part;
        throw new SidestreamError(`The ${name} of record ${index + 1} for "${topic}" is undefined.`);
      };
      return {
        key: key ? defined("key", key(value)) : null,
        value,
        timestamp: timestamp && defined("timestamp", timestamp(value)),
      };
    });
    await this.feedRecords(topic, records);
  }

  async feedRecords<T>(topic: string, records: Iterable<InputRecord<T, AnyKey>>): Promise<void> {
    const readers = topicsReadBy(this.plan).filter((own) => own.topic === topic);
    if (readers.length > 0 && readers.every((reader) => "bounded" in reader && reader.bounded)) {
      throw new SidestreamError(
        `The job reads only what "${topic}" held at its start. Give the records to startJob(), under "topics".`,
      );
    }
    await this.requireRunning(`feed "${topic}"`);
    await this.topics.write(topic, listOf("feedRecords()", records));
    await this.progress.untilProcessed();
  }

  async publish(name: string, content: ArtifactContent, options: PublishOptions = {}): Promise<void> {
    const { force } = checkOptions<PublishOptions>("publish()", options, { force: "boolean" });
    const job = await this.requireRunning(`publish "${name}"`);
    const source = this.standIns.sourceFor(name, content);
    const file = this.plan.files.find((own) => own.name === name) as CachedFile;
    const artifact = await job.publish(file, source, { force }).catch((error: unknown) => {
      throw error instanceof HeldBack
        ? new SidestreamError(`${error.refusal} To let it through, pass { force: true }.`)
        : error;
    });
    if (!artifact) return;
    await this.progress.untilTakenUp(artifact);
    const rejection = job.registry.rejectionOf(artifact);
    if (rejection)
      throw new SidestreamError(`Version ${artifact.version} of "${name}" was rejected. ${rejection.problem}`);
  }

  async take<T>(topic: string): Promise<T[]> {
    return (await this.takeRecords<T>(topic)).map(({ value }) => value);
  }

  async takeRecords<T, Key = string>(topic: string): Promise<Array<OutputRecord<T, Key> & Timestamped>> {
    await this.progress.untilProcessed();
    return (await this.topics.takeOutput(topic)) as Array<OutputRecord<T, Key> & Timestamped>;
  }

  async takePrinted(stream: "stdout" | "stderr" = "stdout"): Promise<string[]> {
    await this.progress.untilProcessed();
    return this.topics.takePrinted(stream);
  }

  async takeDeadLetters<T, Key>(): Promise<Array<DeadLetter<T, Key> & Timestamped>> {
    await this.progress.untilProcessed();
    return (await this.topics.takeDeadLetters()) as Array<DeadLetter<T, Key> & Timestamped>;
  }

  async finished(): Promise<JobResult> {
    const endless = topicSourcesOf(this.plan).find(({ bounded }) => !bounded);
    if (endless && !this.run.result) {
      throw new SidestreamError(
        `The job never finishes, since it reads the topic "${endless.topic}". feed() waits for its records by itself.`,
      );
    }
    await this.run.untilEnd("the job to finish");
    return this.run.result as JobResult;
  }

  stop(): Promise<void> {
    return this.run.stop();
  }

  private async requireRunning(action: string): Promise<StartedJob> {
    await this.run.until(
      () => "the job to stop",
      () => true,
    );
    const { result, started } = this.run;
    if (result)
      throw new SidestreamError(`Cannot ${action}: the job ${result.finished ? "has finished" : "was stopped"}.`);
    return started as StartedJob;
  }
}

/** Rejects a string, which is iterable but is never meant as a list of characters. */
export function listOf<T>(what: string, items: Iterable<T>): T[] {
  if (typeof items === "object" && items !== null && Symbol.iterator in items) return [...items];
  throw new SidestreamError(`${what} needs an array or another iterable, also for a single record.`);
}
