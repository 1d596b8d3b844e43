// Reads a job's cached files and input files for submit. A release that has run before must be able to start again, as
// in a rollback, even if its sources can no longer be read. So must a job whose watched source is bad at a restart.
import { type CachedFile, isBounded, type OperatorPlan, type Plan } from "@sidestream/api";
import { type ContentStore, contentIdOf, locate } from "@sidestream/artifacts";
import { messageOf, SidestreamError } from "@sidestream/base";
import { type Artifact, type FileRecord, Registry, type Release, registryTopicOf } from "@sidestream/registry";
import { hasChecks } from "../publishing/check-rules";
import { isVersioned } from "../publishing/copies";
import { type ReadFile, readFile } from "../publishing/read-file";
import { type BoundedSource, openBoundedSource } from "./bounded-sources";
import type { Submission } from "./submission";

export interface ReleaseFile extends ReadFile {
  /** True if the source could not be read or is held back, and the current version should stay in service. */
  readonly staysInService?: boolean;
}

/** If the source cannot be read, and it is watched or this release was submitted before, falls back on a kept version. */
export async function readReleaseFile(file: CachedFile, submission: Submission): Promise<ReleaseFile> {
  const { plan, logger } = submission;
  try {
    return await readFile(file, plan.baseDir, submission);
  } catch (error) {
    const isWatched = goesOnWhileWatched(file, plan);
    const { registry, release } = await earlierSubmit(error, submission, isWatched);
    const digest = release?.digests?.[file.name];
    const record = fileRecord(file, plan.baseDir);
    const staysInService = isSameSource(registry.file(file.name), record);
    // A source that the job has never read may be a mistake in the job, which waiting does not mend.
    const staysWatched = isWatched && staysInService;
    if (digest === undefined && !staysWatched) throw error;
    const kept = registry
      .versionsOf(file.name)
      .find((one) =>
        staysInService
          ? one === registry.current(file.name)
          : contentIdOf(one) === digest && one.preparation === file.preparation,
      );
    if (!kept || !(kept.blob || isVersioned(kept.source))) {
      throw new SidestreamError(
        `${messageOf(error)} Kafka has no copy of "${file.name}" to go on with, so mend the source. Copies are kept ` +
          "unless snapshot is false, up to cache.maxCopyBytes, for cache.keepVersions versions.",
      );
    }
    logger.warn(
      staysWatched
        ? `${messageOf(error)} The job goes on with version ${kept.version} of "${file.name}" until the watched source is mended.`
        : `${messageOf(error)} This release has run before, so it goes on with the content of version ${kept.version} of ` +
            `"${file.name}". Once the source is mended, "sidestream artifact publish" brings it up to date.`,
    );
    return { ...asRead(file, kept, record), staysInService, restores: kept };
  }
}

/** Whether a watcher will bring the file up to date later. A bounded job would finish on the old data instead. */
export function goesOnWhileWatched({ watchMs }: CachedFile, { operators }: Plan): boolean {
  return watchMs !== undefined && !isBounded(operators);
}

export function keptInService(file: CachedFile, current: Artifact, { baseDir }: Plan): ReleaseFile {
  return { ...asRead(file, current, fileRecord(file, baseDir)), staysInService: true };
}

/** Returns undefined if the job has never been submitted. */
export async function registryIfAny({ plan, log }: Pick<Submission, "plan" | "log">): Promise<Registry | undefined> {
  return (await log.partitionCount(registryTopicOf(plan.job))) === undefined ? undefined : Registry.open(log, plan.job);
}

/**
 * An input file is needed only to write it to its topic, which an earlier submit of this release has usually done. So
 * in that case a failure to read the file is thrown only if its values are asked for.
 */
export async function openReleaseSource(
  operator: OperatorPlan,
  scratch: ContentStore,
  submission: Submission,
): Promise<BoundedSource | undefined> {
  try {
    return await openBoundedSource(operator, scratch, submission);
  } catch (error) {
    const digest = (await earlierSubmit(error, submission)).release?.sourceDigests[operator.name];
    if (digest === undefined) throw error;
    submission.logger.warn(
      `${messageOf(error)} This release has run before, so it goes on unless that file must be read again.`,
    );
    const values = (): never => {
      throw error;
    };
    return { digest, values };
  }
}

/** Returns the registry, and the record of this release's earlier submit. Throws `error` if there is nothing to go back to. */
async function earlierSubmit(
  error: unknown,
  submission: Submission,
  anyReleaseWillDo: boolean = false,
): Promise<{ registry: Registry; release: Release | undefined }> {
  const { release, signal } = submission;
  const registry = signal.aborted || !(release || anyReleaseWillDo) ? undefined : await registryIfAny(submission);
  if (!registry) throw error;
  registry.close();
  return { registry, release: release && registry.release(release.id) };
}

export function fileRecord(file: CachedFile, baseDir: string): FileRecord {
  const { name, uri, preparation, executable, snapshot, sha256, watchMs } = file;
  const { url, origin, shown } = locate(uri, baseDir);
  const redacted = url.protocol !== "file:" && !origin.isShared(url);
  return {
    name,
    source: shown,
    redacted,
    sha256: sha256 ?? null,
    preparation,
    executable,
    snapshot,
    // A watcher of Sidestream 0.1.0 would skip the checks, so only the record of the checks says that such a file is watched.
    watched: watchMs !== undefined && !hasChecks(file),
  };
}

function isSameSource(before: FileRecord | undefined, now: FileRecord): boolean {
  return (["source", "preparation", "sha256", "executable"] as const).every((field) => before?.[field] === now[field]);
}

/**
 * Presents a kept version as a file that was just read. The content is not on this machine, but publishing does not
 * need it, since it reuses the version's blob.
 */
function asRead(file: CachedFile, { kind, sha256, size, source, fileName }: Artifact, record: FileRecord): ReadFile {
  const shared = !record.redacted && URL.canParse(record.source);
  return { file, validator: null, content: { kind, sha256, size, source, fileName, shared, validators: [] } };
}
