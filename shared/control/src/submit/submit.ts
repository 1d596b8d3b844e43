import { allStepsOf, codecFor, referenceTopicsOf } from "@sidestream/api";
import { ContentStore, contentIdOf, pruneUnregistered, TemporaryFolder } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import { Registry } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import { pruneOrphanedHeld } from "../publishing/held-versions";
import { Publisher } from "../publishing/publisher";
import { forgetUnlessReplayable } from "../replay/toggle";
import type { BoundedSource } from "./bounded-sources";
import { checkFiles } from "./check-files";
import { whenDrained } from "./drain";
import { detailsOf } from "./job-details";
import { fileRecord, openReleaseSource, type ReleaseFile, readReleaseFile } from "./release-files";
import { beginRelease, finishRelease, requireLatest, requireWanted } from "./release-order";
import { RunPlanner } from "./runs";
import type { Submission } from "./submission";
import { checkLeftBehind } from "./succession";
import { prepareTopics } from "./topics";

interface JobInputs {
  readonly files: readonly ReleaseFile[];
  readonly sources: ReadonlyMap<string, BoundedSource>;
}

/** Prepares everything that a job's operators need. Submitting an unchanged job again changes nothing. */
export async function submitJob(submission: Submission): Promise<void> {
  const { plan, log, release } = submission;
  if (release) requireWanted(release);
  // Everything is read before anything is created, so that a wrong path leaves no topics behind.
  return withInputs(submission, async (inputs) => {
    const parallelisms = await prepareTopics(submission);
    const registry = await Registry.open(log, plan.job);
    try {
      if (registry.lastReset?.done === false) {
        throw new SidestreamError(
          `A reset of the job "${plan.job}" has not finished, so its offsets and state may not match. Run "sidestream reset" again.`,
        );
      }
      checkLeftBehind(registry, parallelisms, submission);
      if (release) await beginRelease(release, registry);
      await whenDrained(registry, submission, () => publish(inputs, parallelisms, registry, submission));
    } finally {
      registry.close();
    }
  });
}

/**
 * Does the part of a submit that needs no broker: it reads the job's schemas, files and collections, and runs the checks
 * as for a first version.
 */
export function checkJob(submission: Submission): Promise<void> {
  return withInputs(submission, async () =>
    submission.logger.info({ job: submission.plan.job }, "The job and its files can be read"),
  );
}

async function withInputs(submission: Submission, use: (inputs: JobInputs) => Promise<void>): Promise<void> {
  const { plan, logger, config } = submission;
  for (const warning of plan.warnings) logger.warn(warning);
  const scratch = new TemporaryFolder(config.cache.dir);
  try {
    checkFormats(submission);
    const files: ReleaseFile[] = [];
    for (const file of plan.files) files.push(await readReleaseFile(file, submission));
    const sources = await openSources(await ContentStore.open(scratch.path), submission);
    await use({ files: await checkFiles(files, submission), sources });
  } finally {
    scratch.remove();
  }
}

async function publish(
  { files, sources }: JobInputs,
  parallelisms: ReadonlyMap<string, number>,
  registry: Registry,
  submission: Submission,
): Promise<void> {
  const { plan, log, logger, release } = submission;
  const requireNotSuperseded = async (): Promise<void> => release && requireLatest(release, registry);
  await requireNotSuperseded();
  const fileDigests = files.map(({ content }) => contentIdOf(content));
  const { operators, starts } = await new RunPlanner(
    { registry, parallelisms, sources, fileDigests },
    submission,
  ).prepare();
  const publisher = new Publisher(registry, submission);
  for (const file of files.filter(({ staysInService }) => !staysInService)) {
    await requireNotSuperseded();
    await publisher.publishChange(file, "submit");
  }
  await requireNotSuperseded();
  const previousJob = registry.job;
  const oldVersions = registry.versionsBeforeJob();
  const job = { files: plan.files.map((file) => fileRecord(file, plan.baseDir)), operators };
  const changed = await registry.publishJob(job, starts, detailsOf(plan));
  await forgetUnlessReplayable(registry, submission);
  if (release) await finishRelease(release, files, sources, registry);
  if (changed) await pruneUnregistered(registry, oldVersions, [previousJob, registry.job], log);
  await pruneOrphanedHeld(registry, { log });
  await registry.removeWaiters(registry.waitersThatAre("gone"));
  warnOfOverridden(files, registry, logger);
  logger.info({ job: plan.job }, changed ? "Submitted" : "Submitted; its operators go on as they are");
}

/**
 * Warns of each file whose current version differs from its source, as it does after a rollback or a manual publish.
 */
function warnOfOverridden(files: readonly ReleaseFile[], registry: Registry, logger: Logger): void {
  for (const { file, content } of files) {
    const current = registry.current(file.name);
    if (current && contentIdOf(current) === contentIdOf(content)) continue;
    logger.warn(
      `"${file.name}" stays at version ${current?.version}, which is not what ${content.source} holds. "sidestream artifact list" shows why.`,
    );
  }
}

async function openSources(scratch: ContentStore, submission: Submission): Promise<Map<string, BoundedSource>> {
  const sources = new Map<string, BoundedSource>();
  for (const operator of submission.plan.operators) {
    const source = await openReleaseSource(operator, scratch, submission);
    if (source) sources.set(operator.name, source);
  }
  return sources;
}

/** Creating a codec reads and checks its schema files. */
function checkFormats(submission: Submission): void {
  const { plan, signal } = submission;
  const steps = allStepsOf(plan).flatMap(({ step }) => ("format" in step ? [{ topic: "computed", ...step }] : []));
  for (const use of [...steps, ...referenceTopicsOf(plan)]) {
    codecFor(use, submission, signal);
    if (use.keyFormat) codecFor({ topic: use.topic, format: use.keyFormat }, submission, signal, "key");
  }
}
