import {
  deadLettersOf,
  deadLetterTopicOf,
  type OperatorPlan,
  referenceTopicsOf,
  stepsOf,
  topicSinksOf,
} from "@sidestream/api";
import { SidestreamError } from "@sidestream/base";
import { missingTopic, type TopicSpec } from "@sidestream/log";
import { blobTopicOf, registryTopicOf, switchesTopicOf } from "@sidestream/registry";
import type { Submission } from "./submission";

type TopicDependencies = Pick<Submission, "plan" | "log" | "logger">;

/** Room for the largest allowed state value with its key and header, whatever the broker's default limit is. */
const STATE_RECORD_LIMIT = 1_001_000;

/**
 * Creates missing topics, and checks existing internal topics without changing them. Returns each operator's
 * parallelism.
 */
export async function prepareTopics(deps: TopicDependencies): Promise<Map<string, number>> {
  const { plan, log } = deps;
  for (const { topic } of referenceTopicsOf(plan)) {
    // A reference topic is created only if the job writes it. Otherwise a misspelt name would look like reference data
    // that is loaded and empty.
    if (topicSinksOf(plan).some((sink) => sink.topic === topic))
      await log.ensureTopic({ name: topic, partitions: 1, keep: "default" });
    else if ((await log.partitionCount(topic)) === undefined) throw missingTopic(topic);
    await warnOfExpiry(topic, deps);
  }
  const parallelisms = new Map<string, number>();
  for (const operator of plan.operators) parallelisms.set(operator.name, await prepareInput(operator, deps));
  for (const { name, head } of plan.operators) {
    for (const { step } of stepsOf(head)) {
      if (step.kind === "toTopic")
        await log.ensureTopic({ name: step.topic, partitions: parallelisms.get(name) as number, keep: "default" });
    }
  }
  const inputs = deadLettersOf(plan).flatMap(({ inputTopic }) => inputTopic ?? []);
  if (inputs.length > 0) {
    // A dead letter holds its error and a whole record, which may have fitted its own topic only when compressed.
    const recordLimit = Math.max(...(await Promise.all(inputs.map((topic) => log.recordLimit(topic))))) * 4;
    const name = deadLetterTopicOf(plan.job);
    await prepareSinglePartition({ name, keep: "untilTrimmed", recordLimit: Math.min(recordLimit, 2 ** 30) }, deps);
  }
  if (plan.replayable) await prepareSinglePartition({ name: switchesTopicOf(plan.job), keep: "latest" }, deps);
  for (const name of [blobTopicOf(plan.job), registryTopicOf(plan.job)])
    await prepareSinglePartition({ name, keep: "latest" }, deps);
  return parallelisms;
}

/**
 * A running operator still has the rows that Kafka has deleted, so without this warning their loss would show only
 * after a restart.
 */
async function warnOfExpiry(topic: string, { log, logger }: Pick<Submission, "log" | "logger">): Promise<void> {
  const setting = await log.expiryOf(topic);
  if (setting === undefined) return;
  logger.warn(
    `The topic "${topic}" is reference data, but Kafka deletes its old records (${setting}), and those rows are missing ` +
      "after an operator's next start. To keep every row, set cleanup.policy=compact on the topic.",
  );
}

async function prepareSinglePartition(
  spec: Omit<TopicSpec, "partitions">,
  { plan, log, logger }: TopicDependencies,
): Promise<void> {
  const partitions = await log.ensureTopic({ ...spec, partitions: 1 });
  if (partitions === 1) return;
  // Each node cache that is assigned a partition of the registry watches the job's sources.
  const watchers =
    spec.name === registryTopicOf(plan.job)
      ? ", and several node caches may publish one change of a watched source"
      : "";
  logger.warn(
    `The topic "${spec.name}" has ${partitions} partitions instead of 1. Only the first is used${watchers}. Kafka can't ` +
      "remove partitions: if the topic is still empty, delete it with kafka-topics --delete, and submit again.",
  );
}

async function prepareInput(operator: OperatorPlan, deps: TopicDependencies): Promise<number> {
  const { log } = deps;
  const { name, inputTopic, changelogTopic, parallelism, head } = operator;
  if (inputTopic === undefined) return 1;
  if (head.step.kind === "fromTopic") return prepareUsersTopic(operator, inputTopic, deps);
  const wanted = typeof parallelism === "number" ? parallelism : (await log.ranges(parallelism.ofTopic)).length;
  const partitions = await log.ensureTopic({ name: inputTopic, partitions: wanted, keep: "untilTrimmed" });
  if (typeof parallelism === "number" && partitions !== wanted) {
    throw new SidestreamError(
      `The operator "${name}" asks for a parallelism of ${wanted}, but its topic "${inputTopic}" has ${partitions} ` +
        `partitions, and Sidestream never repartitions a topic. Set the parallelism back to ${partitions}, or let the ` +
        "operator catch up and then give its first step a new name(), which gets a new topic and starts with no state.",
    );
  }
  if (changelogTopic === undefined) return partitions;
  const inChangelog = await log.ensureTopic({
    name: changelogTopic,
    partitions,
    keep: "latest",
    recordLimit: STATE_RECORD_LIMIT,
  });
  if (inChangelog === partitions) return partitions;
  throw new SidestreamError(
    `The topic "${changelogTopic}" has ${inChangelog} partitions, but needs ${partitions}. If it is still empty, delete it ` +
      `with kafka-topics --delete, and submit again. ${stateMisplaced(name, inChangelog, partitions).message}`,
  );
}

async function prepareUsersTopic(
  { name, parallelism, ends }: OperatorPlan,
  topic: string,
  { plan, log, logger }: TopicDependencies,
): Promise<number> {
  const stated = typeof parallelism === "number" ? parallelism : undefined;
  let partitions = await log.partitionCount(topic);
  if (partitions === undefined) {
    if (ends === "always") throw missingTopic(topic);
    partitions = await log.ensureTopic({
      name: topic,
      partitions: stated ?? plan.defaultParallelism ?? 1,
      keep: "default",
    });
    logger.warn({ topic, partitions }, "The input topic did not exist, and was created empty");
  }
  if (stated !== undefined && stated !== partitions) {
    throw new SidestreamError(
      `fromTopic("${topic}") is set to a parallelism of ${stated}, but the topic has ${partitions} partitions, and each is ` +
        "one subtask. Call setParallelism() on the next step instead.",
    );
  }
  if (stated === undefined && (plan.defaultParallelism ?? partitions) !== partitions) {
    logger.info(`The operator "${name}" has ${partitions} subtasks, one for each partition of "${topic}"`);
  }
  return partitions;
}

export function stateMisplaced(operator: string, before: number, now: number): SidestreamError {
  return new SidestreamError(
    `The state of the operator "${operator}" was built in ${before} partitions, but its input now has ${now}, so keys ` +
      "would no longer meet their state. Give its first step a new name() to start with no state.",
  );
}
