import { createReadStream } from "node:fs";
import { mkdir, readdir, rename, rm, stat, utimes } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Readable } from "node:stream";
import { messageOf, SidestreamError } from "@sidestream/base";
import { checkSha256, type Digest, DigestCheck, type Expectation, expectExactly, isSha256, measure } from "./digest";
import { explainFullDisk, partialName, readOnlyMode, removeAbandoned, writeNewFile } from "./disk/files";

/** Stores content on disk, named by its SHA-256. A file gets that name only once it is complete and verified. */
export class ContentStore {
  private constructor(
    private readonly folder: string,
    private readonly isScratch: boolean,
  ) {}

  /** The content of a store that `isScratch` need not survive a power cut, which makes it quicker to write. */
  static async open(root: string, { isScratch = false }: { readonly isScratch?: boolean } = {}): Promise<ContentStore> {
    const folder = resolve(root, "v1", "sha256");
    try {
      await mkdir(folder, { recursive: true });
      await removeAbandoned(folder, true);
    } catch (error) {
      throw new SidestreamError(`Cannot use ${root} as the cache folder: ${messageOf(error)}`);
    }
    return new ContentStore(folder, isScratch);
  }

  async put(content: AsyncIterable<Buffer>, expected: Expectation): Promise<Digest> {
    const partial = join(this.folder, partialName());
    const check = new DigestCheck(expected);
    try {
      await writeNewFile(partial, check.pass(content), readOnlyMode(false), this.isScratch);
      await rename(partial, this.pathOf(check.digest.sha256));
      return check.digest;
    } catch (error) {
      throw explainFullDisk(error, this.folder);
    } finally {
      await rm(partial, { force: true });
    }
  }

  /** Moves content here from a store in one of this store's scratch folders, unless this store already has it. */
  async takeFrom(scratch: ContentStore, sha256: string): Promise<void> {
    if ((await this.stampOf(sha256)) === undefined) await rename(scratch.pathOf(sha256), this.pathOf(sha256));
  }

  /** Hashes the whole file, because it may have been lost or changed on disk. */
  async holdsIntact(digest: Digest): Promise<boolean> {
    try {
      await measure(this.read(digest.sha256), expectExactly(digest));
      return true;
    } catch {
      return false;
    }
  }

  /** Returns a token that changes whenever the file does, or undefined if there is no such file. */
  async stampOf(sha256: string): Promise<string | undefined> {
    const info = await stat(this.pathOf(sha256), { bigint: true }).catch(() => undefined);
    return info && `${info.ino}/${info.size}/${info.ctimeNs}`;
  }

  /** Stores the time of last use as the file's modification time, so that the eviction order survives a restart. */
  touch(sha256: string): Promise<void> {
    return utimes(this.pathOf(sha256), new Date(), new Date());
  }

  async list(): Promise<Array<Digest & { usedAt: number }>> {
    const names = (await readdir(this.folder)).filter(isSha256);
    const infos = await Promise.all(names.map((name) => stat(this.pathOf(name)).catch(() => undefined)));
    return infos.flatMap((info, index) =>
      info ? [{ sha256: names[index] as string, size: info.size, usedAt: info.mtimeMs }] : [],
    );
  }

  remove(sha256: string): Promise<void> {
    return rm(this.pathOf(sha256), { force: true });
  }

  /** Calls `use` with an empty folder on the store's own disk, and deletes the folder afterwards. */
  async withScratch<T>(use: (folder: string) => Promise<T>): Promise<T> {
    const scratch = join(this.folder, partialName());
    await mkdir(scratch);
    return use(scratch).finally(() => rm(scratch, { recursive: true, force: true }));
  }

  read(sha256: string): Readable {
    return createReadStream(this.pathOf(sha256));
  }

  pathOf(sha256: string): string {
    return join(this.folder, checkSha256(sha256));
  }
}
