import type { CachedFile } from "@sidestream/api";
import { locate } from "@sidestream/artifacts";
import { isDatabaseUrl, pause } from "@sidestream/base";
import type { Registry } from "@sidestream/registry";
import { checkSource, type ReadDependencies, type ReadFile, readFile } from "./read-file";

/** A source must be unchanged for this long, so that a file that is still being written is not published. */
const SETTLE_MS = 1_000;
/** A warning is logged when this many polls in a row find the source changing. */
const UNSETTLED_POLLS = 5;
/** How many more reads must agree before an http source counts as having reverted to an earlier version's content. */
const READS_TO_CONFIRM_REVERT = 6;

/** Reads a watched source once it has stopped changing. */
export class SettledReader {
  /** The digest of the last content that was read while the source was stable. */
  private settledDigest: string | undefined;
  private unsettledPolls = 0;

  constructor(
    private readonly file: CachedFile,
    private readonly baseDir: string,
    private readonly registry: Pick<Registry, "current" | "allVersions">,
  ) {}

  /**
   * Returns undefined while the source is changing. `validator` is the one that the origin has just reported, if any.
   */
  async read(validator: string | null, deps: ReadDependencies): Promise<ReadFile | undefined> {
    // A query sees only committed data, so there is nothing to wait for, and a second run would only add load.
    if (isDatabaseUrl(this.file.uri)) return readFile(this.file, this.baseDir, deps);
    let read = validator === null ? undefined : await this.readWithValidator(validator, deps);
    // A web server's validator may differ with each request or each mirror while the content stays the same, so fall
    // back on comparing the content. The validator of a file system or a bucket changes only on a write.
    if (locate(this.file.uri, this.baseDir).origin.mayBeMirrored) {
      read ??= await this.readTwice(deps);
      if (read && (await this.isFromLaggingMirror(read, deps))) read = undefined;
    }
    this.settledDigest = read?.content.sha256 ?? this.settledDigest;
    this.unsettledPolls = read ? 0 : this.unsettledPolls + 1;
    if (this.unsettledPolls === UNSETTLED_POLLS) {
      const { name } = this.file;
      deps.logger.warn(
        { artifact: name },
        `The version in service stays. The source of "${name}" was changing the last ${UNSETTLED_POLLS} times that it was read, ` +
          'and must stay the same for a second. If it differs at every reading, use "sidestream artifact publish".',
      );
    }
    return read;
  }

  /** Returns the content if the validator stays the same for a second and throughout the read. */
  private async readWithValidator(validator: string, deps: ReadDependencies): Promise<ReadFile | undefined> {
    const isSame = async (): Promise<boolean> => (await checkSource(this.file, this.baseDir, deps)) === validator;
    await pause(SETTLE_MS, deps.signal);
    if (!(await isSame())) return undefined;
    const read = await readFile(this.file, this.baseDir, deps);
    return read.validator === validator && (await isSame()) ? read : undefined;
  }

  /** Without a reliable validator, new content is accepted once two reads a second apart agree. */
  private async readTwice(deps: ReadDependencies): Promise<ReadFile | undefined> {
    const first = await this.readContent(deps);
    if (first.content.sha256 === this.settledDigest) return first;
    await pause(SETTLE_MS, deps.signal);
    const second = await this.readContent(deps);
    return second.content.sha256 === first.content.sha256 ? second : undefined;
  }

  /** Whether this is an earlier version's content, while the origin also serves other content. */
  private async isFromLaggingMirror({ content: { sha256 } }: ReadFile, deps: ReadDependencies): Promise<boolean> {
    const { registry, file } = this;
    if (sha256 === this.settledDigest || sha256 === registry.current(file.name)?.sha256) return false;
    if (!registry.allVersions().some((kept) => kept.name === file.name && kept.sha256 === sha256)) return false;
    for (let count = 0; count < READS_TO_CONFIRM_REVERT; count += 1) {
      if ((await this.readContent(deps)).content.sha256 !== sha256) return true;
    }
    return false;
  }

  /**
   * Reads the file as if it were not watched, which leaves the validator out. A validator that differs with every
   * request would otherwise be written to the registry at every poll.
   */
  private readContent(deps: ReadDependencies): Promise<ReadFile> {
    return readFile({ ...this.file, watchMs: undefined }, this.baseDir, deps);
  }
}
