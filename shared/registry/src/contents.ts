import type { LogRecord, TopicState } from "@sidestream/log";
import { type Bookmark, type BookmarkStage, bookmarkCodec, bookmarkKey } from "./bookmarks";
import {
  type CheckReport,
  type ChecksRecord,
  checkReportCodec,
  checkReportKey,
  checksCodec,
  checksKey,
} from "./checks";
import { type Outline, outlineCodec, outlineKey } from "./job-details";
import { isOfAnotherTopic } from "./offsets";
import {
  type Artifact,
  artifactCodec,
  artifactKey,
  type BlobLocation,
  type Completion,
  completionCodec,
  completionKey,
  type FileRecord,
  JOB_KEY,
  type JobRecord,
  jobCodec,
  type OperatorRecord,
  RESET_KEY,
  reservationCodec,
  type SourceState,
  sourceCodec,
  sourceKey,
  type Verdict,
  verdictCodec,
} from "./records";
import {
  DRAIN_KEY,
  EXPIRES_AFTER_MS,
  type Release,
  releaseCodec,
  releaseKey,
  type Waiter,
  waiterCodec,
} from "./releases";
import {
  type Override,
  overrideCodec,
  overrideKey,
  type VersionSet,
  versionSetCodec,
  versionSetKey,
} from "./replay/records";
import {
  type LookupReport,
  lookupsCodec,
  type Serving,
  type SourceFault,
  servingCodec,
  servingKey,
  sourceFaultCodec,
  sourceFaultKey,
} from "./reports";
import { Reservations } from "./reservations";
import {
  RESET_TARGET_KEY,
  type ResetTarget,
  resetTargetCodec,
  type StartRecord,
  startCodec,
  startKey,
  type TopicReader,
} from "./starts";

/**
 * The state that a job's registry records add up to: its artifacts, its operators, and which operators have finished.
 */
export class RegistryContents {
  job: JobRecord | undefined;
  /** The latest reset. Its offset in the registry distinguishes it from earlier resets. */
  lastReset: { readonly offset: number; readonly done: boolean } | undefined;
  /** Undefined if the latest reset was made by a Sidestream version that stores no target. */
  resetTarget: ResetTarget | undefined;
  protected readonly reservations: Reservations = new Reservations();
  protected readonly held: Map<string, Artifact> = new Map();
  protected readonly checks: Map<string, ChecksRecord> = new Map();
  protected readonly checkReports: Map<string, CheckReport> = new Map();
  protected readonly outlines: Map<string, Outline> = new Map();
  /** For each version, the job record that was current when the version's record was read. */
  private readonly jobAtPublishing = new WeakMap<Artifact, JobRecord | undefined>();
  private readonly artifacts = new Map<string, Artifact>();
  private readonly completions = new Map<string, Completion>();
  private readonly sources = new Map<string, SourceState>();
  private readonly bookmarks = new Map<string, Bookmark>();
  private readonly starts = new Map<string, StartRecord>();
  private readonly verdicts = new Map<string, Verdict>();
  private readonly releases = new Map<string, Release>();
  private readonly waiters = new Map<string, Waiter>();
  private readonly sourceFaults = new Map<string, SourceFault>();
  private readonly servings = new Map<string, Serving>();
  private readonly lookups = new Map<string, LookupReport>();
  private readonly versionSets = new Map<string, VersionSet>();
  private readonly overrides = new Map<string, Override>();
  /** Measured on this process's own clock, from the moment that it read the drain request. */
  private drainExpiresAt = 0;

  /** Whether a submit has asked the job's stream sources to pause. Listeners are not notified when that expires. */
  get isDraining(): boolean {
    return performance.now() < this.drainExpiresAt;
  }

  release(id: string): Release | undefined {
    return this.releases.get(releaseKey(id));
  }

  allReleases(): Release[] {
    return [...this.releases.values()];
  }

  /** Returns the processes that wait for another release ("alive"), or that ended and left their record ("gone"). */
  waitersThatAre(state: "alive" | "gone"): Waiter[] {
    return [...this.waiters.values()].filter(
      ({ seenAt }) => Date.now() - seenAt < EXPIRES_AFTER_MS === (state === "alive"),
    );
  }

  operator(name: string): OperatorRecord | undefined {
    return this.job?.operators.find((operator) => operator.name === name);
  }

  /** The consumer groups of the job's operators. */
  groups(): string[] {
    return this.job?.operators.map(({ group }) => group) ?? [];
  }

  /** The operator that publishes a broadcast variable. */
  sealerOf(variable: string): OperatorRecord | undefined {
    return this.job?.operators.find((operator) => operator.publishes === variable);
  }

  file(name: string): FileRecord | undefined {
    return this.job?.files.find((file) => file.name === name);
  }

  /**
   * Returns where the blob topic holds this content, if any version has uploaded it. A version that is held back shares
   * no blob with the others, because Sidestream 0.1.0 does not see it and would delete a blob that it still needs.
   */
  blobOf(sha256: string): BlobLocation | undefined {
    const blob = this.allVersions().find((artifact) => artifact.sha256 === sha256 && artifact.blob)?.blob;
    return blob ? { ...blob, reused: true } : undefined;
  }

  /** Whether a version refers to the blob, or a publisher has reserved a version that will. */
  needsBlob({ id }: BlobLocation): boolean {
    return this.hasVersionIn(id) || this.reservations.needBlob(id);
  }

  /**
   * Returns the versions published before the current job record. Later versions may belong to a submit that has not
   * written its job record yet.
   */
  versionsBeforeJob(): Artifact[] {
    return this.allVersions().filter((artifact) => this.jobAtPublishing.get(artifact) !== this.job);
  }

  /** Every version of every artifact, each artifact's newest first. Versions that are held back are left out. */
  allVersions(): Artifact[] {
    return [...this.artifacts.values()].sort((one, other) => other.version - one.version);
  }

  versionsOf(name: string): Artifact[] {
    return this.allVersions().filter((artifact) => artifact.name === name);
  }

  /**
   * Returns the versions that may be put in service, newest first. They are the versions that no operator has rejected
   * and that were prepared as the job currently asks. A broadcast variable has no candidates until its current
   * computation has been published.
   */
  candidates(name: string, preparation: string = this.file(name)?.preparation ?? ""): Artifact[] {
    const completionId = this.sealerOf(name)?.completionId ?? null;
    const versions = this.versionsOf(name).filter(
      (artifact) =>
        artifact.preparation === preparation && (artifact.completionId === null) === (completionId === null),
    );
    const newest = versions.findIndex((artifact) => artifact.completionId === completionId);
    return newest === -1 ? [] : versions.slice(newest).filter((artifact) => !this.rejectionOf(artifact));
  }

  current(name: string): Artifact | undefined {
    return this.candidates(name)[0];
  }

  /**
   * The versions that failed a check and never go into service, each artifact's newest first. Sidestream 0.1.0 does not
   * see them and may publish under the same number. The number then means the published version.
   */
  heldVersions(): Artifact[] {
    return [...this.held.values()]
      .filter((held) => !this.artifacts.has(artifactKey(held)))
      .sort((one, other) => other.version - one.version);
  }

  /** Returns the content that was last offered for the artifact, if it was held back. */
  heldBack(name: string): Artifact | undefined {
    const published = this.versionsOf(name)[0]?.version ?? 0;
    return this.heldVersions().find(
      (held) => held.name === name && held.version > published && !this.checkReportOn(held)?.withdrawn,
    );
  }

  /** Sidestream 0.1.0 wrote no reports, and a broadcast variable has none. */
  checkReportOn(version: Artifact): CheckReport | undefined {
    const report = this.checkReports.get(checkReportKey(version));
    return report?.publishedAt === version.publishedAt ? report : undefined;
  }

  checksOf(name: string): ChecksRecord | undefined {
    return this.checks.get(checksKey(name));
  }

  /** Use this rather than the file's own `watched`, which is false for a file that has checks. */
  isWatched(name: string): boolean {
    const file = this.file(name);
    return file !== undefined && (file.watched || this.checksOf(name)?.watched === true);
  }

  /** Returns undefined if the operator was submitted by Sidestream 0.1.0, which stores none. */
  outlineOf({ name, layout, code }: OperatorRecord): Outline | undefined {
    const outline = this.outlines.get(outlineKey(name));
    return outline?.layout === layout && outline.code === code ? outline : undefined;
  }

  verdictsOn({ name, version }: Artifact): Verdict[] {
    return [...this.verdicts.values()].filter((verdict) => verdict.name === name && verdict.version === version);
  }

  /** Only a rejection by the operator's current code counts. An earlier release's functions may have been at fault. */
  rejectionOf(artifact: Artifact): Verdict | undefined {
    return this.verdictsOn(artifact).find(
      ({ problem, operator, code }) => problem !== null && this.operator(operator)?.code === code,
    );
  }

  sourceOf(name: string): SourceState | undefined {
    return this.sources.get(sourceKey(name));
  }

  /** A fault that was reported for a source which is no longer watched is left out. */
  sourceFaultOf(name: string): SourceFault | undefined {
    return this.isWatched(name) ? this.sourceFaults.get(sourceFaultKey(name)) : undefined;
  }

  /** Ignores a bookmark from another run. */
  bookmarkOf(stage: BookmarkStage, operator: OperatorRecord, partition: number): Bookmark | undefined {
    const bookmark = this.bookmarks.get(bookmarkKey(stage, operator, partition));
    return bookmark?.run === operator.run ? bookmark : undefined;
  }

  /**
   * Returns undefined if no subtask has opened on the partition, or if its latest owner reports nothing. Operators
   * of Sidestream 0.1.0 do not, and nor does an operator that uses no artifact.
   */
  servingOf(operator: OperatorRecord, partition: number): Serving | undefined {
    const serving = this.servings.get(servingKey(operator.name, partition));
    return serving?.holder === this.bookmarkOf("opened", operator, partition)?.holder ? serving : undefined;
  }

  /** Includes the reports that processes have left behind, so check `endedAt`. */
  lookupReports(): LookupReport[] {
    return [...this.lookups.values()];
  }

  versionSet(id: string): VersionSet | undefined {
    return this.versionSets.get(versionSetKey(id));
  }

  allVersionSets(): VersionSet[] {
    return [...this.versionSets.values()];
  }

  overrideOf(version: Pick<Artifact, "name" | "version">): Override | undefined {
    return this.overrides.get(overrideKey(version));
  }

  allOverrides(): Override[] {
    return [...this.overrides.values()];
  }

  /** Whether any subtask has opened in this run. */
  hasOpened(reader: TopicReader & Pick<OperatorRecord, "run">): boolean {
    return [...this.bookmarks].some(
      ([key, { run }]) => run === reader.run && key === bookmarkKey("opened", reader, Number(key.split("/")[2])),
    );
  }

  startOf(reader: TopicReader): StartRecord | undefined {
    return this.starts.get(startKey(reader));
  }

  /** Whether the operator's `startOffsets` are from a topic that its input topic has since replaced. */
  hasStaleStart(operator: OperatorRecord, input: TopicState): boolean {
    const start = this.startOf(operator);
    return start !== undefined && operator.startOffsets.length > 0 && isOfAnotherTopic(start, input);
  }

  hasFinished(operator: OperatorRecord, subtask?: number): boolean {
    const finished = (index: number): boolean =>
      this.completions.get(completionKey(operator.name, index))?.completionId === operator.completionId;
    if (subtask !== undefined) return finished(subtask);
    for (let index = 0; index < operator.parallelism; index += 1) {
      if (!finished(index)) return false;
    }
    return true;
  }

  protected hasVersionIn(blobId: string): boolean {
    return [...this.artifacts.values(), ...this.held.values()].some(({ blob }) => blob?.id === blobId);
  }

  /** Keys of unknown kinds are skipped, so that a later Sidestream version can add new kinds. */
  protected apply({ key, value, offset }: LogRecord): void {
    const name = String(key);
    if (name === JOB_KEY) this.job = value ? jobCodec.decode(value) : undefined;
    else if (name === RESET_KEY) this.applyReset(offset, String(value) === "done");
    else if (name === RESET_TARGET_KEY) this.resetTarget = value ? resetTargetCodec.decode(value) : undefined;
    else if (name.startsWith("start/")) update(this.starts, name, value && startCodec.decode(value));
    else if (name.startsWith("artifact/")) this.applyArtifact(name, value && artifactCodec.decode(value));
    else if (name.startsWith("held/")) update(this.held, name, value && artifactCodec.decode(value));
    else if (name.startsWith("checks/")) update(this.checks, name, value && checksCodec.decode(value));
    else if (name.startsWith("checked/")) update(this.checkReports, name, value && checkReportCodec.decode(value));
    else if (name.startsWith("outline/")) update(this.outlines, name, value && outlineCodec.decode(value));
    else if (name.startsWith("reservation/")) this.reservations.apply(name, value && reservationCodec.decode(value));
    else if (name.startsWith("source/")) update(this.sources, name, value && sourceCodec.decode(value));
    else if (name.startsWith("verdict/")) update(this.verdicts, name, value && verdictCodec.decode(value));
    else if (name.startsWith("completion/")) update(this.completions, name, value && completionCodec.decode(value));
    else if (name.startsWith("bookmark/")) update(this.bookmarks, name, value && bookmarkCodec.decode(value));
    else if (name.startsWith("release/")) update(this.releases, name, value && releaseCodec.decode(value));
    else if (name.startsWith("waiter/")) update(this.waiters, name, value && waiterCodec.decode(value));
    else if (name.startsWith("fault/")) update(this.sourceFaults, name, value && sourceFaultCodec.decode(value));
    else if (name.startsWith("serving/")) update(this.servings, name, value && servingCodec.decode(value));
    else if (name.startsWith("lookups/")) update(this.lookups, name, value && lookupsCodec.decode(value));
    else if (name.startsWith("set/")) update(this.versionSets, name, value && versionSetCodec.decode(value));
    else if (name.startsWith("override/")) update(this.overrides, name, value && overrideCodec.decode(value));
    else if (name === DRAIN_KEY) this.drainExpiresAt = value ? performance.now() + EXPIRES_AFTER_MS : 0;
  }

  private applyReset(offset: number, done: boolean): void {
    this.lastReset = { offset, done };
    this.resetTarget = undefined;
    this.starts.clear();
    // A reset deletes the offsets on purpose, so the bookmarks must not report them as lost.
    this.bookmarks.clear();
  }

  private applyArtifact(key: string, artifact: Artifact | null): void {
    update(this.artifacts, key, artifact);
    if (artifact) this.jobAtPublishing.set(artifact, this.job);
  }
}

function update<T>(table: Map<string, T>, key: string, value: T | null): void {
  if (value === null) table.delete(key);
  else table.set(key, value);
}
