import { outsideInputsOf, type Plan, planJob, topicSinksOf, topicSourcesOf, topicsReadBy } from "@sidestream/api";
import { quoteAll, runTogether, SidestreamError } from "@sidestream/base";
import { ComputedTopics, hasComputedTopics, type ServiceDependencies } from "@sidestream/control";
import { EmbeddedLog } from "@sidestream/log";
import { type InProcessDependencies, runInProcess } from "@sidestream/runtime";
import type { Logger } from "@sidestream/telemetry";
import type { LoadedJob } from "../job-file/load-job";
import { InputReading } from "./input-reading";
import { openOutputs } from "./output-files";
import type { OnSubmitted, RunCommandOptions } from "./run";
import { logSummary } from "./summary";
import { drainTopic, fillTopic } from "./topic-files";

/** A flag that takes TOPIC=VALUE, with the words that its error messages use. */
interface PairFlag {
  readonly flag: string;
  readonly valueName: string;
  readonly knownAs: string;
}

const INPUT: PairFlag = { flag: "--input", valueName: "FILE", knownAs: "the job reads" };
const INPUT_KEY: PairFlag = { flag: "--input-key", valueName: "FIELD", knownAs: "--input fills" };
const OUTPUT: PairFlag = { flag: "--output", valueName: "FILE", knownAs: "the job writes" };

/** Runs a job in this process, with files in place of the user's topics. Returns whether the job ran to its end. */
export async function runEmbedded(
  job: LoadedJob,
  options: RunCommandOptions,
  deps: ServiceDependencies,
  onSubmitted?: OnSubmitted,
): Promise<boolean> {
  const { logger, signal } = deps;
  const inputs = parsePairs(
    INPUT,
    options.input,
    topicsReadBy(job.plan).map(({ topic }) => topic),
  );
  const keyFields = parsePairs(INPUT_KEY, options.inputKey, inputs.keys());
  const fixedOutputs = new Set(topicSinksOf(job.plan).map(({ topic }) => topic));
  const outputs = parsePairs(OUTPUT, options.output, hasComputedTopics(job.plan) ? undefined : fixedOutputs);
  const unfed = outsideInputsOf(job.plan).find((topic) => !inputs.has(topic));
  if (unfed !== undefined)
    throw new SidestreamError(
      `The job reads the topic "${unfed}". Pass --input ${unfed}=FILE, or --brokers to run on Kafka.`,
    );
  if ([...inputs.values()].filter((file) => file === "-").length > 1)
    throw new SidestreamError("Only one --input can come from stdin.");

  const computed = new ComputedTopics(
    endingWithInputs(job, inputs, logger),
    [...outputs.keys()].filter((topic) => !fixedOutputs.has(topic)),
    (topic) => `To create it, pass --output ${topic}=FILE`,
  );
  const { plan } = computed;
  const log = new EmbeddedLog();
  const reading = new InputReading(options, inputs.size);
  for (const [topic, file] of inputs)
    await fillTopic({ ...deps, log, plan }, { topic, file, keyField: keyFields.get(topic), reading }, signal);
  reading.checkAllWereUsed();
  const files = await openOutputs(outputs, job, [...inputs.values()]);
  const jobEnded = new AbortController();
  const drains = [...fixedOutputs, ...computed.declared].map((topic) =>
    drainTopic({ ...deps, log, plan }, topic, computed, files.get(topic), signal),
  );
  let finished = false;
  const runJob = async (stop: AbortSignal): Promise<void> => {
    const onStart: InProcessDependencies["onStart"] = ({ store }) => onSubmitted?.({ log, store });
    const result = await runInProcess({ ...deps, plan, log, onStart }, stop).finally(() => jobEnded.abort());
    finished = result.finished;
    logSummary(result, logger);
  };
  await runTogether([runJob, ...(await Promise.all(drains)).map((drain) => () => drain(jobEnded.signal))], signal);
  // The empty write truncates a file that received no results, so that it does not keep the results of an earlier run.
  for (const file of finished ? files.values() : []) await file.write(Buffer.alloc(0));
  return finished;
}

/** Without `known`, any topic is accepted. */
function parsePairs(
  { flag, valueName, knownAs }: PairFlag,
  pairs: readonly string[] = [],
  known: Iterable<string> | undefined,
): Map<string, string> {
  const values = new Map<string, string>();
  const topics = new Set(known);
  for (const pair of pairs) {
    const [, topic, value] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (topic === undefined || value === undefined)
      throw new SidestreamError(`${flag} takes TOPIC=${valueName}, not "${pair}".`);
    if (known && !topics.has(topic))
      throw new SidestreamError(`${flag} names the topic "${topic}", but ${knownAs}: ${quoteAll(topics) || "none"}.`);
    if (values.has(topic)) throw new SidestreamError(`${flag} names the topic "${topic}" twice.`);
    values.set(topic, value);
  }
  return values;
}

/**
 * Plans the job again with each --input topic bounded, so that the topic ends where its file does. The job was first
 * planned as written, so mistakes that being bounded would hide are still reported.
 * `startFrom` is dropped, because a file's records have no times of their own, and "latest" would skip them all.
 */
function endingWithInputs({ graph, plan }: LoadedJob, inputs: ReadonlyMap<string, string>, logger: Logger): Plan {
  for (const source of topicSourcesOf(plan)) {
    if (!inputs.has(source.topic)) continue;
    if (source.startFrom !== undefined)
      logger.info(`startFrom does not apply to --input, so all of "${source.topic}" is read`);
    Object.assign(source, { bounded: true });
    Reflect.deleteProperty(source, "startFrom");
  }
  return planJob(graph, plan.baseDir);
}
