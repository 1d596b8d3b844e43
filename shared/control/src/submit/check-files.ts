// Runs the checks on all of a job's files before submit changes anything, so that a refusal leaves the job as it was.
import { contentIdOf } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import { failuresIn, Registry } from "@sidestream/registry";
import { Checker, hasContentOf } from "../publishing/checker";
import { HeldBack } from "../publishing/held-versions";
import { Publisher } from "../publishing/publisher";
import { goesOnWhileWatched, keptInService, type ReleaseFile, registryIfAny } from "./release-files";
import type { Submission } from "./submission";

/** Returns the files to submit. Where one is held back and the job may go on, the version in service takes its place. */
export async function checkFiles(files: readonly ReleaseFile[], submission: Submission): Promise<ReleaseFile[]> {
  if (files.length === 0) return [];
  // A job that was never submitted has no registry, and gets none if its files fail.
  const registry = (await registryIfAny(submission)) ?? Registry.empty(submission.log, submission.plan.job);
  try {
    const checked: ReleaseFile[] = [];
    for (const file of files) checked.push(file.staysInService ? file : await checkFile(file, registry, submission));
    return checked;
  } finally {
    registry.close();
  }
}

async function checkFile(given: ReleaseFile, registry: Registry, submission: Submission): Promise<ReleaseFile> {
  const { name, preparation } = given.file;
  const released = submission.release && registry.release(submission.release.id)?.digests?.[name];
  const restores = registry.candidates(name, preparation).find((version) => hasContentOf(given, version));
  // Submitting an earlier release again is a rollback, and the content that it had then is not checked anew.
  const read = restores && released === contentIdOf(restores) ? { ...given, restores } : given;
  const publisher = new Publisher(registry, submission);
  if (!publisher.isChange(read)) return read;
  const failures = failuresIn((await new Checker(registry, submission, "own").check(read)).results);
  if (failures === null) return read;

  const current = registry.current(name);
  if (current?.preparation !== preparation) {
    throw new SidestreamError(
      `"${name}" from ${read.content.source} has no earlier version to go on with, and fails the check ` +
        `${failures.replace(/\.?$/, ".")} Mend the source, or change the check.`,
    );
  }
  try {
    // If another publisher has changed the version in service just now, the content may pass after all.
    await publisher.publish(read, "submit");
    return read;
  } catch (error) {
    const goesOn = goesOnWhileWatched(read.file, submission.plan) || released !== undefined;
    if (!(error instanceof HeldBack)) throw error;
    if (!goesOn) throw new SidestreamError(`The job was not submitted. ${error.message}`);
    submission.logger.warn({ artifact: name }, `The job goes on with version ${current.version}. ${error.message}`);
    return keptInService(read.file, current, submission.plan);
  }
}
