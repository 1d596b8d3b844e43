import type { Artifact } from "@sidestream/registry";
import type { LoadedResources } from "./loaded-resources";

/** Tracks each reason that one operator has to keep a resource's version open, and releases the other versions. */
export class HeldResources {
  private inService: readonly Artifact[] = [];
  /** Kept through a rebalance and through another artifact's rejection, so that the next attempt does not load again. */
  private upcoming: readonly Artifact[] = [];
  /** The versions of chains that were abandoned, but whose `open()` or `close()` may still be running. */
  private readonly abandoned = new Set<readonly Artifact[]>();
  private others: readonly Artifact[] = [];
  private isClosed = false;

  constructor(
    private readonly resources: LoadedResources,
    private readonly operator: string,
  ) {}

  /** Call only once the chains on the versions that were in service before are closed. */
  keepOnly(inService: readonly Artifact[]): Promise<void> {
    this.inService = inService;
    this.upcoming = this.upcoming.filter((artifact) => !inService.includes(artifact));
    return this.releaseOthers();
  }

  keepUpcoming(artifacts: readonly Artifact[]): Promise<void> {
    this.upcoming = artifacts;
    return this.releaseOthers();
  }

  /** In a replayable job, the versions of every open chain. */
  keepOthers(artifacts: readonly Artifact[]): Promise<void> {
    this.others = artifacts;
    return this.releaseOthers();
  }

  keepUntil(artifacts: readonly Artifact[], closed: Promise<unknown>): void {
    this.abandoned.add(artifacts);
    void closed.then(() => {
      this.abandoned.delete(artifacts);
      return this.releaseOthers();
    });
  }

  /** Does not wait for abandoned chains, since an `open()` that hangs must not block a shutdown. */
  close(): Promise<void> {
    this.isClosed = true;
    return this.resources.leave(this.operator);
  }

  private async releaseOthers(): Promise<void> {
    // The operator may have started again under the same name, and its new holds are not this object's to release.
    if (this.isClosed) return;
    await this.resources.keepOnly(
      this.operator,
      [this.inService, this.upcoming, this.others, ...this.abandoned].flat(),
    );
  }
}
