import { existsSync } from "node:fs";
import { ContentStore, type FetchDependencies, fetchVersion, PodFolder } from "@sidestream/artifacts";
import type { Artifact } from "@sidestream/registry";

/** How much stays on disk, unless `cache.quotaBytes` is less. What is being read, and the last two, stay regardless. */
const MOST_KEPT_BYTES = 2 * 1024 ** 3;
const MOST_KEPT_VERSIONS = 32;
const ALWAYS_KEPT = 2;

interface LocalCopy {
  readonly path: Promise<string>;
  /** Resolves once the copy's folder has been deleted. */
  readonly remove: () => Promise<void>;
  readonly size: number;
  readers: number;
}

/**
 * Brings versions to local disk, in the form that functions see. What it fetches or unpacks goes into scratch folders
 * of the store, so it never evicts anything from a store that a node cache shares. Call `close` to delete them.
 */
export class VersionContents {
  /** The least recently used comes first. */
  private readonly copies = new Map<string, LocalCopy>();

  constructor(private readonly deps: FetchDependencies) {}

  /**
   * The version need not be registered. The path stays valid at least until two other versions have been asked for,
   * so where others may ask at the same time, call `withPath` instead.
   */
  pathOf(artifact: Artifact): Promise<string> {
    return this.withPath(artifact, async (path) => path);
  }

  /** The path stays valid until `use` is done. */
  async withPath<T>(artifact: Artifact, use: (path: string) => Promise<T>): Promise<T> {
    const { sha256, kind, fileName, executable } = artifact;
    const id = JSON.stringify([sha256, kind, fileName, executable]);
    const known = this.copies.get(id);
    const copy = known ?? this.startCopy(artifact);
    this.copies.delete(id);
    this.copies.set(id, copy);
    copy.readers += 1;
    try {
      const fetched = copy.path.catch(async (error: unknown) => {
        await this.forget(id, copy);
        throw error;
      });
      // Room is made while the version arrives, so that the disk need not hold it on top of a full budget.
      const [path] = await Promise.all([fetched, this.trim()]);
      // A node cache may have evicted the content from the store since it was last asked for.
      if (!known || existsSync(path)) return await use(path);
      await this.forget(id, copy);
      return await this.withPath(artifact, use);
    } finally {
      copy.readers -= 1;
      await this.trim();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.copies].map(([id, copy]) => this.forget(id, copy)));
  }

  private async trim(): Promise<void> {
    const budget = Math.min(this.deps.config.cache.quotaBytes, MOST_KEPT_BYTES);
    let bytes = [...this.copies.values()].reduce((sum, { size }) => sum + size, 0);
    const removals: Promise<void>[] = [];
    for (const [id, copy] of [...this.copies].slice(0, -ALWAYS_KEPT)) {
      if (copy.readers > 0 || (bytes <= budget && this.copies.size <= MOST_KEPT_VERSIONS)) continue;
      bytes -= copy.size;
      removals.push(this.forget(id, copy));
    }
    await Promise.all(removals);
  }

  private forget(id: string, copy: LocalCopy): Promise<void> {
    if (this.copies.get(id) === copy) this.copies.delete(id);
    return copy.remove();
  }

  /** The scratch folder lasts as long as the function that it was made for, so that function waits for `remove`. */
  private startCopy(artifact: Artifact): LocalCopy {
    let release = (): void => undefined;
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    let removed: Promise<void>;
    const path = new Promise<string>((resolve, reject) => {
      removed = this.deps.store
        .withScratch(async (folder) => {
          resolve(await this.bring(artifact, folder));
          await released;
        })
        .catch(reject);
    });
    const remove = (): Promise<void> => {
      release();
      return removed;
    };
    return { path, remove, size: artifact.size, readers: 0 };
  }

  private async bring(artifact: Artifact, scratch: string): Promise<string> {
    const { sha256, kind, blob } = artifact;
    const isStored = await this.deps.store.holdsIntact(artifact);
    const store = isStored ? this.deps.store : await ContentStore.open(scratch, { isScratch: true });
    if (!isStored)
      await fetchVersion(
        { ...artifact, blob: blob ?? this.deps.registry.blobOf(sha256) ?? null },
        { ...this.deps, store },
      );
    // Functions never see the path of a table or a variable, so its name and mode do not matter.
    if (kind === "table" || kind === "variable") return store.pathOf(sha256);
    const folder = new PodFolder(scratch);
    await folder.prepare();
    await folder.install(artifact, store.read(sha256));
    if (!isStored) await store.remove(sha256);
    return folder.pathOf(artifact);
  }
}
