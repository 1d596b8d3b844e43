import type { CachedFile, Plan } from "@sidestream/api";
import { ContentStore, TemporaryFolder } from "@sidestream/artifacts";
import { isDatabaseUrl, messageOf, SidestreamError } from "@sidestream/base";
import type { Artifact, CheckResult, Registry } from "@sidestream/registry";
import { diffVersions } from "../inspect/diff-versions";
import { VersionContents } from "../inspect/version-contents";
import type { VersionDiff } from "../inspect/version-diff";
import { fileNamed, type SubmittedJob } from "../submitted-job";
import { ownRules, requireValidate, submittedRules, textOfRules } from "./check-rules";
import { asVersion, Checker, hasContentOf } from "./checker";
import { type HeldSource, readHeld, requireMeantSource } from "./held-source";
import { type PipedSource, readPiped } from "./piped-source";
import { type PublishDependencies, Publisher } from "./publisher";
import { type ReadFile, readFile } from "./read-file";

export interface PublishRequest {
  /** The artifact's name. */
  readonly name: string;
  /** Where to read the new version. By default, the source that the job registers. */
  readonly source: string | PipedSource | HeldSource | undefined;
  /** Copies a remote source into Kafka, even if the job does not ask for that. */
  readonly snapshot: boolean;
  /** Publishes the version even if it fails a check. */
  readonly force?: boolean;
  /** The job's plan, if the caller has the job's code. Its URLs have the credentials that the registry leaves out. */
  readonly plan: Plan | undefined;
  /** What a relative `source` resolves against. */
  readonly workingDir: string;
}

/** What publishing would do. `artifact publish --dry-run --json` prints it. */
export interface Rehearsal {
  readonly name: string;
  /** The version that the content was compared with. */
  readonly inService: number | null;
  readonly unchanged: boolean;
  readonly rows: number | null;
  readonly checks: readonly CheckResult[];
  /** Null if no version is in service, or its content cannot be read. The new content counts as version 0. */
  readonly diff: VersionDiff | null;
}

type Job = Pick<SubmittedJob, "log" | "registry">;
type RequestDependencies = Pick<PublishDependencies, "config" | "logger" | "signal" | "progress">;

/**
 * Publishes a new version of a submitted job's artifact. Returns undefined if the current version has that content, and
 * throws if a check holds it back.
 */
export async function publishOnRequest(
  { log, registry }: Job,
  request: PublishRequest,
  deps: RequestDependencies,
): Promise<Artifact | undefined> {
  const { name, source, force } = request;
  const file = requestedFile(registry, request, deps);
  if (!force) requireValidate(name, submittedRules(file, registry));
  return withRequested(file, request, { ...deps, log, registry }, async (read, publishDeps) => {
    if (force && source === undefined) requireMeantSource(read, registry);
    const publisher = new Publisher(registry, publishDeps, "submitted");
    const artifact = await publisher.publish(read, "publish", { force });
    const record = fileNamed(registry, name);
    // A held-back version says nothing about what the source holds now.
    if (source === undefined || (typeof source === "string" && read.content.source === record.source))
      await publisher.noteSource({ ...read, file: { ...file, snapshot: record.snapshot } });
    return artifact;
  });
}

/** Reads and checks the content as `publishOnRequest` does, and writes nothing to Kafka. */
export async function rehearsePublish(
  { log, registry }: Job,
  request: PublishRequest,
  deps: RequestDependencies,
): Promise<Rehearsal> {
  const file = requestedFile(registry, request, deps);
  return withRequested(file, request, { ...deps, log, registry }, async (read, publishDeps) => {
    await registry.catchUp();
    const inService = registry.current(file.name);
    const { rows, results } = await new Checker(registry, publishDeps, "submitted").check(read);
    const contents = new VersionContents({ ...publishDeps, registry });
    const diffing = inService && diffVersions(contents, inService, asVersion(read), deps);
    const diff = await diffing?.catch((error: unknown) => {
      deps.signal.throwIfAborted();
      deps.logger.warn(`There is no diff. ${messageOf(error)}`);
    });
    await contents.close();
    const unchanged = inService !== undefined && hasContentOf(read, inService);
    return {
      name: file.name,
      inService: inService?.version ?? null,
      unchanged,
      rows,
      checks: results,
      diff: diff ?? null,
    };
  });
}

function requestedFile(
  registry: Registry,
  { name, source, snapshot, plan }: PublishRequest,
  { logger }: RequestDependencies,
): CachedFile {
  // The error for an unknown name would repeat the URL, with its password.
  if (isDatabaseUrl(name)) throw new SidestreamError("Give the table's name before the database's URL.");
  const record = fileNamed(registry, name);
  const registered = plan?.files.find((file) => file.name === name);
  if (source === undefined && !registered && record.redacted) {
    throw new SidestreamError(
      `The registry has the URL of "${name}" without its query or credentials. Give the job's file, or the source.`,
    );
  }
  if (registered && textOfRules(ownRules(registered)) !== textOfRules(submittedRules(registered, registry)))
    logger.warn(`The job's file has other checks for "${name}" than the submitted job. The submitted ones count.`);
  return {
    ...record,
    uri: typeof source === "string" ? source : (registered?.uri ?? record.source),
    snapshot: record.snapshot || snapshot,
    // The registry does not record whether the job has `snapshot: false`, so infer it from whether any version has a
    // blob.
    keepsCopy: registered?.keepsCopy ?? registry.versionsOf(name).some(({ blob }) => blob !== null),
    sha256: record.sha256 ?? undefined,
    watchMs: undefined,
    // With the probe's result in the registry, the watcher does not run the query again for this version.
    probe: registered?.probe,
    validate: registered?.validate,
  };
}

/** Reads the requested source into a store that lasts until `use` is done. */
async function withRequested<T>(
  file: CachedFile,
  { source, plan, workingDir }: PublishRequest,
  given: Omit<PublishDependencies, "store"> & Job,
  use: (read: ReadFile, deps: PublishDependencies) => Promise<T>,
): Promise<T> {
  const folder = new TemporaryFolder(given.config.cache.dir);
  try {
    const deps = { ...given, store: await ContentStore.open(folder.path) };
    const baseDir = source === undefined && plan ? plan.baseDir : workingDir;
    if (typeof source !== "object") return await use(await readFile(file, baseDir, deps), deps);
    return await use(await ("held" in source ? readHeld(file, source, deps) : readPiped(file, source, deps)), deps);
  } finally {
    folder.remove();
  }
}
