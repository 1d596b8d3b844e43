import type { FetchDependencies } from "@sidestream/artifacts";
import { VersionContents } from "@sidestream/control";
import type { Artifact } from "@sidestream/registry";

const MOST_KEPT_VERSIONS = 32;
const MOST_KEPT_BYTES = 2 * 1024 ** 3;

interface Kept {
  readonly contents: VersionContents;
  readonly size: number;
  readers: number;
}

/**
 * Keeps versions on disk up to a number of bytes. One VersionContents keeps only a few, so a key that is looked up in
 * all of a table's versions would have each of them fetched again every time.
 */
export class KeptContents extends VersionContents {
  /** By digest. The least recently used comes first. */
  private readonly kept = new Map<string, Kept>();

  constructor(private readonly fetching: FetchDependencies) {
    super(fetching);
  }

  override async withPath<T>(artifact: Artifact, use: (path: string) => Promise<T>): Promise<T> {
    const { sha256, size } = artifact;
    const own = this.kept.get(sha256) ?? { contents: new VersionContents(this.fetching), size, readers: 0 };
    this.kept.delete(sha256);
    this.kept.set(sha256, own);
    own.readers += 1;
    try {
      await this.makeRoom();
      return await own.contents.withPath(artifact, use);
    } finally {
      own.readers -= 1;
    }
  }

  override async close(): Promise<void> {
    await Promise.all([...this.kept.values()].map(({ contents }) => contents.close()));
    this.kept.clear();
  }

  private async makeRoom(): Promise<void> {
    const budget = Math.min(this.fetching.config.cache.quotaBytes, MOST_KEPT_BYTES);
    let bytes = [...this.kept.values()].reduce((sum, { size }) => sum + size, 0);
    const closing: Promise<void>[] = [];
    for (const [sha256, { contents, size, readers }] of this.kept) {
      if (readers > 0 || (bytes <= budget && this.kept.size <= MOST_KEPT_VERSIONS)) continue;
      this.kept.delete(sha256);
      bytes -= size;
      closing.push(contents.close());
    }
    await Promise.all(closing);
  }
}
