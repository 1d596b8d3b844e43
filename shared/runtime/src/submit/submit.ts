import { stepsOf } from "@sidestream/api";
import { ContentStore, TemporaryFolder } from "@sidestream/artifacts";
import { Registry } from "@sidestream/registry";
import { type BoundedSource, openBoundedSource } from "./bounded-sources";
import { publishCachedFiles, readCachedFiles } from "./cached-files";
import { RunPlanner } from "./runs";
import type { SubmitSetting } from "./setting";
import { checkLeftBehind } from "./succession";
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
    await checkLeftBehind(registry, setting);
    const fileDigests = files.map(({ sha256 }) => sha256);
    const operators = await new RunPlanner({ registry, parallelisms, sources, fileDigests }, setting).prepare();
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
