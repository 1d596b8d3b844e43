import { groupOf, inputTopicOf, stepsOf } from "@sidestream/api";
import { ContentStore, TemporaryFolder } from "@sidestream/artifacts";
import { type OperatorRecord, Registry } from "@sidestream/registry";
import { type BoundedSource, openBoundedSource } from "./bounded-sources";
import { publishCachedFiles, readCachedFiles } from "./cached-files";
import { RunPlanner } from "./runs";
import type { SubmitSetting } from "./setting";
import { prepareTopics } from "./topics";

/** Prepares all that a job's operators need. Submitting an unchanged job again changes nothing. */
export async function submitJob(setting: SubmitSetting): Promise<void> {
  const { plan, log, logger, config } = setting;
  for (const warning of plan.warnings) logger.warn(warning);
  const scratch = new TemporaryFolder(config.cache.dir);
  let registry: Registry | undefined;
  try {
    // Everything is read before anything is created, so that a wrong path leaves no topics behind.
    for (const { step } of plan.operators.flatMap(({ head }) => stepsOf(head))) {
      if ("format" in step) step.format.createCodec(plan.baseDir);
    }
    const files = await readCachedFiles(setting);
    const sources = await openSources(await ContentStore.open(scratch.path), setting);

    const parallelisms = await prepareTopics(setting);
    registry = await Registry.open(log, plan.job);
    const fileDigests = files.map(({ sha256 }) => sha256);
    const operators = await new RunPlanner({ registry, parallelisms, sources, fileDigests }, setting).prepare();
    await warnOfRemoved(registry, operators, setting);
    await publishCachedFiles(files, registry, setting);
    const changed = await registry.publishJob({ files: files.map(({ name }) => name), operators });
    logger.info({ job: plan.job }, changed ? "Submitted" : "Submitted; its operators go on as they are");
  } finally {
    registry?.close();
    scratch.remove();
  }
}

async function openSources(scratch: ContentStore, setting: SubmitSetting): Promise<Map<string, BoundedSource>> {
  const sources = new Map<string, BoundedSource>();
  for (const operator of setting.plan.operators) {
    const source = await openBoundedSource(operator, scratch, setting);
    if (source) sources.set(operator.name, source);
  }
  return sources;
}

async function warnOfRemoved(
  registry: Registry,
  operators: readonly OperatorRecord[],
  { plan, log, logger }: SubmitSetting,
): Promise<void> {
  for (const before of registry.job?.operators ?? []) {
    const { name, inputTopic, changelogTopic } = before;
    if (registry.hasFinished(before)) continue;
    if (changelogTopic !== null && !operators.some((operator) => operator.changelogTopic === changelogTopic)) {
      logger.warn(
        `No step uses the state in "${changelogTopic}" any more. If its step was renamed, it starts with no state.`,
      );
    }
    const abandoned =
      inputTopic === inputTopicOf(plan.job, name) && !operators.some((operator) => operator.inputTopic === inputTopic);
    if (!abandoned || (await log.partitionCount(inputTopic)) === undefined) continue;
    const commits = await log.committed(groupOf(plan.job, name), inputTopic);
    const unread = (await log.ranges(inputTopic)).reduce(
      (sum, { start, end }, partition) => sum + end - (commits.get(partition)?.offset ?? start),
      0,
    );
    if (unread > 0) {
      logger.warn(
        `The operator "${name}" is gone, but ${unread} records still wait in "${inputTopic}". Leave it running until it has caught up.`,
      );
    }
  }
}
