import { type ContentStore, contentIdOf, deleteBlob, pruneVersions, uploadBlob } from "@sidestream/artifacts";
import { digestOf, SidestreamError } from "@sidestream/base";
import type { Log } from "@sidestream/log";
import { type Artifact, type BlobLocation, type Findings, failuresIn, type Registry } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import { requireValidate } from "./check-rules";
import { Checker, hasContentOf, type RuleSource } from "./checker";
import { copyDecision, tooLargeToCopy } from "./copies";
import { HeldBack, isSourceHeld, noteOffered, pendingVersions, pruneHeld } from "./held-versions";
import type { ReadDependencies, ReadFile } from "./read-file";
import { warnIfReordered } from "./reordered";

export interface PublishDependencies extends ReadDependencies {
  readonly log: Log;
  /** A store that may have the version in service, if `store` is only a scratch folder. */
  readonly cache?: ContentStore;
  /** True if the whole job runs in this process. Its files then need no copy in the log. */
  readonly selfContained?: boolean;
}

/** Thrown inside a publish when the version in service or the checks have changed since the content was checked. */
class Overtaken extends Error {}

/** How often content is checked again because other publishers got in first. */
const MOST_ATTEMPTS = 10;

/** Checks files that have been read, and publishes them as versions in the registry. */
export class Publisher {
  private readonly checker: Checker;

  constructor(
    private readonly registry: Registry,
    private readonly deps: PublishDependencies,
    ruleSource: RuleSource = "own",
  ) {
    this.checker = new Checker(registry, deps, ruleSource);
  }

  /**
   * Whether the source has changed since it was last recorded. If it has not, a manual publish or a rollback since then
   * must not be undone. Content also counts as changed if there is no usable version, if a copy in Kafka is missing, or
   * if it is held back, since it may pass by now.
   */
  isChange(read: ReadFile): boolean {
    const { name, preparation } = read.file;
    const unchanged = this.registry.sourceOf(name)?.form === formOf(this.describe(read));
    const [current] = this.registry.candidates(name, preparation);
    const lacksCopy = current?.sha256 === read.content.sha256 && !current.blob && this.copyOf(read) === "keep";
    const held = this.registry.heldBack(name);
    return !unchanged || !current || lacksCopy || (held !== undefined && hasContentOf(read, held));
  }

  /** Publishes what the registered source holds if that `isChange`, and records it. */
  async publishChange(read: ReadFile, publishedBy: string): Promise<void> {
    const { name, preparation } = read.file;
    if (this.isChange(read)) await this.publish(read, publishedBy);
    else {
      warnIfReordered(read, this.registry.candidates(name, preparation)[0] as Artifact, this.deps.logger);
      // What was held back from this source is no longer there.
      if (isSourceHeld(this.registry, name)) await noteOffered(this.registry, name);
    }
    await this.noteSource(read);
  }

  /**
   * Returns the new version, or undefined if the current version has the same content. If a check fails and `force` is
   * not set, it stores the version as held back and throws a `HeldBack`.
   */
  async publish(
    read: ReadFile,
    publishedBy: string,
    { force = false }: { force?: boolean } = {},
  ): Promise<Artifact | undefined> {
    const { registry } = this;
    let uploaded: BlobLocation | undefined;
    const upload = async (): Promise<BlobLocation> => {
      uploaded ??= await this.upload(read);
      return uploaded;
    };
    for (let attempt = 1; ; attempt += 1) {
      const [tried] = await Promise.allSettled([this.tryToPublish(read, { publishedBy, force, upload })]);
      const isOvertaken = tried.status === "rejected" && tried.reason instanceof Overtaken;
      if (isOvertaken && attempt < MOST_ATTEMPTS) continue;
      // After any other failure, a write that was not acknowledged may still refer to the blob.
      const isSettled = tried.status === "fulfilled" || isOvertaken || tried.reason instanceof HeldBack;
      if (isSettled && uploaded && !registry.needsBlob(uploaded))
        await deleteBlob(this.deps.log, registry.jobName, uploaded, read.content.size);
      if (tried.status === "fulfilled") return tried.value;
      if (!isOvertaken) throw tried.reason;
      throw new SidestreamError(
        `Nothing was published: other versions of "${read.file.name}" kept arriving while this one was checked. Try again.`,
      );
    }
  }

  /** Records in the registry what the registered source holds, for `publishChange` to compare with later. */
  noteSource(read: ReadFile): Promise<void> {
    return this.registry.noteSource({
      name: read.file.name,
      form: formOf(this.describe(read)),
      validator: read.validator,
    });
  }

  private async tryToPublish(read: ReadFile, { publishedBy, force, upload }: Attempt): Promise<Artifact | undefined> {
    const { registry, checker } = this;
    const { logger } = this.deps;
    const { needsBlob, ...content } = this.describe(read);
    const { name, sha256, size, source, preparation } = content;
    await registry.catchUp();
    const [current] = registry.candidates(name, preparation);
    const copy = this.copyOf(read);
    const isStored = needsBlob || copy === "keep";
    // If node caches fetch the content from the origin, the source's address is part of the version's identity.
    const isSame = current && formOf({ ...current, needsBlob }) === formOf({ ...content, needsBlob });
    if (isSame && (current.blob !== null || !isStored)) {
      warnIfReordered(read, current, logger);
      await noteOffered(registry, name);
      return undefined;
    }

    // 1. Check the content.
    if (!force) requireValidate(name, checker.rulesFor(read.file));
    const basis = checker.basisOf(read);
    const findings = await checker.check(read);
    const outcome = failuresIn(findings.results) === null ? "passed" : force ? "forced" : "held";
    const isHeld = outcome === "held";
    const heldAlready = (): Artifact | undefined =>
      isHeld ? pendingVersions(registry, name).find((held) => hasContentOf(read, held)) : undefined;

    // 2. Store it, unless it is held back already. The version number is a turn, and the findings must hold at that turn.
    const confirm = (): void => {
      if (checker.basisOf(read) !== basis || heldAlready()) throw new Overtaken();
    };
    const store = async (): Promise<Artifact> => {
      const blob = isStored ? ((isHeld ? undefined : registry.blobOf(sha256)) ?? (await upload())) : null;
      const version = { ...content, blob, completionId: null, restores: null, publishedBy };
      return registry.publishArtifact(version, upload, { findings, outcome, confirm });
    };
    const artifact = heldAlready() ?? (await store());

    // 3. Report it, and make room.
    if (isHeld) {
      await noteOffered(registry, name, { held: artifact, findings });
      await pruneHeld(registry, name, this.deps);
      throw new HeldBack(artifact, findings);
    }
    if (copy === "too large") logger.warn(tooLargeToCopy(name, read.content, this.deps.config));
    logger.info({ artifact: name, version: artifact.version, size, source }, "Published");
    warnOfFindings(artifact, findings, logger);
    await pruneVersions(registry, name, this.deps);
    await pruneHeld(registry, name, this.deps);
    return artifact;
  }

  private copyOf({ file, content }: ReadFile): ReturnType<typeof copyDecision> {
    return this.deps.selfContained ? "not needed" : copyDecision(file, content, this.deps.config);
  }

  private upload({ file: { name }, content: { sha256, size } }: ReadFile): Promise<BlobLocation> {
    const { log, store, signal, progress } = this.deps;
    const content = store.read(sha256);
    return uploadBlob(
      log,
      this.registry.jobName,
      progress?.(`Uploading "${name}"`, content, () => size) ?? content,
      signal,
    );
  }

  private describe({ file, content }: ReadFile): Form & Pick<Artifact, "name" | "size"> {
    const { name, executable, preparation, snapshot } = file;
    const { kind, sha256, size, source, fileName, shared } = content;
    const needsBlob = !this.deps.selfContained && (snapshot || !shared);
    return { name, kind, sha256, size, source, fileName, executable, preparation, needsBlob };
  }
}

interface Attempt {
  readonly publishedBy: string;
  readonly force: boolean;
  /** Uploads the content once, however often it is called. */
  upload(): Promise<BlobLocation>;
}

function warnOfFindings({ name, version }: Artifact, { results }: Findings, logger: Logger): void {
  for (const { check, outcome, message } of results) {
    const what = `Version ${version} of "${name}"`;
    if (outcome === "failed") logger.warn({ artifact: name }, `${what} was forced past ${check}: ${message}`);
    if (outcome === "warned")
      logger.warn({ artifact: name }, `${what} is published, although ${message} (checks.${check})`);
  }
}

/** The properties that decide whether two versions are the same. */
type Form = Pick<Artifact, "sha256" | "kind" | "fileName" | "executable" | "preparation" | "source"> & {
  readonly needsBlob: boolean;
};

/**
 * A digest of a `Form`. The source is left out if the content is served from Kafka, because it then does not matter
 * which machine or folder the content came from.
 */
function formOf(form: Form): string {
  const { kind, fileName, executable, preparation, source, needsBlob } = form;
  return digestOf(contentIdOf(form), kind, fileName, executable, preparation, needsBlob || source);
}
