import { allStepsOf, type Plan, planJob, referenceTopicsOf } from "@sidestream/api";
import type { ContentStore } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import type { ServiceDependencies } from "@sidestream/control";
import { builtInNameOf, type Format } from "@sidestream/formats";
import type { Log } from "@sidestream/log";
import { loadJob } from "../job-file/load-job";
import { INTERRUPTED } from "../process/run-command";
import { flagOf, givenIn, type ReadingFlags } from "../topics/reading-flags";
import { requireSchemaRegistry } from "../topics/schema-registry-check";
import { codecContextOf } from "../topics/topic-schemas";

export interface RunCommandOptions extends ReadingFlags {
  readonly input?: readonly string[];
  readonly inputKey?: readonly string[];
  readonly output?: readonly string[];
  readonly discardUnread?: boolean;
  readonly replicas: number;
  readonly console?: boolean;
}

/** Told the plan that was submitted, and where the job's data is if that is not Kafka. */
export type OnSubmitted = (embedded?: { readonly log: Log; readonly store: ContentStore }) => void;

/** Returns whether the job ran to its end. */
export type RunJob = (deps: ServiceDependencies, onSubmitted?: OnSubmitted) => Promise<boolean>;

export async function run(file: string, options: RunCommandOptions, deps: ServiceDependencies): Promise<void> {
  const onKafka = deps.config.kafka.brokers.length > 0;
  if (onKafka && (options.input || options.inputKey || options.output)) {
    throw new SidestreamError(
      "--input and --output stand in for topics on the embedded log. With brokers set, the job uses the real topics.",
    );
  }
  const [readingOption] = givenIn(options);
  if (readingOption && !options.input)
    throw new SidestreamError(
      `${flagOf(readingOption)} applies only to the files of --input. A job's own files take their options in its code.`,
    );
  if (!onKafka && options.replicas > 1)
    throw new SidestreamError("--replicas needs --brokers: the embedded log runs in one process.");
  const job = await loadJob(file);
  if (onKafka) await checkSchemaRegistry(job.plan, deps);
  const runJob: RunJob = async (own, onSubmitted) =>
    onKafka
      ? (await import("./on-kafka.js")).runOnKafka(job, options, own, onSubmitted)
      : (await import("./embedded.js")).runEmbedded(job, options, own, onSubmitted);
  const finished = options.console
    ? await (await import("./with-console.js")).runWithConsole(job.plan, runJob, deps)
    : await runJob(deps);
  // Being stopped is the normal end of an endless job, but a bounded job that is stopped has an incomplete result. The
  // job is planned again because --input makes its topics bounded.
  const bounded = planJob(job.graph, job.plan.baseDir).operators.every(({ ends }) => ends === "always");
  if (!finished && bounded) process.exitCode = INTERRUPTED;
}

async function checkSchemaRegistry(plan: Plan, deps: ServiceDependencies): Promise<void> {
  const steps = allStepsOf(plan).flatMap(({ step }) => ("format" in step ? [{ topic: "computed", ...step }] : []));
  for (const { topic, format, keyFormat } of [...steps, ...referenceTopicsOf(plan)]) {
    // A format of the user's own may prepare something else than a schema.
    const needsIt = (own: Format<unknown> | undefined, part: "key" | "value"): unknown =>
      own &&
      ["avro", "protobuf"].includes(builtInNameOf(own) ?? "") &&
      own.createCodec({ ...codecContextOf(topic, deps), baseDir: plan.baseDir, part }).prepareToEncode;
    if (needsIt(format, "value") || needsIt(keyFormat, "key")) return requireSchemaRegistry(deps.config, topic);
  }
}
