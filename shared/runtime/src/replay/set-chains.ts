import type { Plan } from "@sidestream/api";
import type { PodFolder } from "@sidestream/artifacts";
import { pause, runTogether, SidestreamError } from "@sidestream/base";
import type { Config } from "@sidestream/config";
import type { Artifact } from "@sidestream/registry";
import type { Health, Logger } from "@sidestream/telemetry";
import type { Subtask } from "../consumer/subtask";
import { ReferenceData } from "../reference/reference-data";
import type { Versions } from "../reference/versions";
import type { Chain } from "../steps/chain";

/** Records of two sets alternate for a while during a switch, so a chain stays open this long after its last record. */
export const IDLE_MS = 2_000;
/** A chain that was slow to open stays this many times as long as that took, so that little time goes into opening. */
const IDLE_PER_OPENING = 10;
/** In a replay, each process of a source may be at another set. Idle sets stay open up to this size, or else this number. */
const MOST_IDLE_BYTES = 256 * 1024 * 1024;
const FEWEST_IDLE_SETS = 4;
const MOST_IDLE_SETS = 64;
const POLL_MS = 10;

export interface SetChainsDependencies {
  readonly plan: Plan;
  readonly versions: Versions;
  readonly folder: PodFolder;
  readonly config: Config;
  readonly logger: Logger;
  readonly health: Health;
}

/** Opens and closes the chains that a member's subtasks need besides those on the newest versions. */
export class SetChains {
  private subtasks: readonly Subtask[] = [];
  private readonly usedAt = new WeakMap<ReferenceData, number>();
  private opening: readonly Artifact[] = [];
  private idleMs: number = IDLE_MS;

  constructor(private readonly deps: SetChainsDependencies) {}

  /** The subtask's chain on these versions. Of two such chains, it prefers the one that is never closed. */
  find(subtask: Subtask, artifacts: readonly Artifact[]): Chain | undefined {
    const matching = chainsOf(subtask).filter((chain) => hasVersions(dataOf(chain), artifacts));
    return matching.find((chain) => dataOf(chain) === this.deps.versions.inService) ?? matching[0];
  }

  noteUse(chain: Chain): void {
    this.usedAt.set(dataOf(chain), performance.now());
  }

  /** Adds a chain on `artifacts` to each subtask's other chains. Subtasks that use the same versions share their data. */
  async open(subtasks: readonly Subtask[], artifacts: readonly Artifact[], halt: AbortSignal): Promise<void> {
    const { plan, versions, logger, health } = this.deps;
    let data = this.openData().find((one) => hasVersions(one, artifacts));
    const startedAt = performance.now();
    this.opening = artifacts;
    try {
      await this.holdVersions();
      if (!data) {
        for (const artifact of artifacts) await this.awaitSidecar(artifact, halt);
        data = new ReferenceData(artifacts, plan.stampVersions);
        await versions.load(data, halt);
        const older = artifacts.filter((artifact) => !versions.inService.artifacts.includes(artifact));
        for (const { name, version } of older)
          logger.info({ artifact: name, version }, "Loaded for records that use it");
      }
      const shared = data;
      const openFor = async ({ functions }: Subtask, stop: AbortSignal): Promise<void> => {
        const chain = await functions.openChain(shared, stop, health);
        // The subtask may have got another set meanwhile, and finished.
        if (functions.current) functions.others.add(chain);
        else await functions.closeChain(chain);
      };
      await runTogether(
        subtasks.map((subtask) => (stop) => openFor(subtask, stop)),
        halt,
      );
      this.usedAt.set(shared, performance.now());
      this.idleMs = Math.max(IDLE_MS, IDLE_PER_OPENING * (performance.now() - startedAt));
    } finally {
      this.opening = [];
    }
  }

  /**
   * Closes the chains that nothing needs, and releases their versions. `needed` gives the versions that a subtask's
   * next records use. Returns true if a subtask still has several chains.
   */
  async closeUnneeded(
    subtasks: readonly Subtask[],
    needed: (subtask: Subtask) => ReadonlyArray<readonly Artifact[]>,
  ): Promise<boolean> {
    this.subtasks = subtasks;
    const recent = this.recentData();
    for (const subtask of subtasks) {
      const { functions } = subtask;
      const newest = this.find(subtask, this.deps.versions.inService.artifacts) as Chain;
      const kept = [newest, ...needed(subtask).map((artifacts) => this.find(subtask, artifacts))];
      for (const chain of chainsOf(subtask).filter((one) => !kept.includes(one))) {
        if (recent.includes(dataOf(chain)) || (chain === functions.current && subtask.hasBacklog)) continue;
        if (chain === functions.current) functions.switchTo(newest);
        functions.others.delete(chain);
        await functions.closeChain(chain);
      }
    }
    await this.holdVersions();
    return subtasks.some(({ functions }) => functions.others.size > 0);
  }

  private recentData(): ReferenceData[] {
    const usedAt = (data: ReferenceData): number => this.usedAt.get(data) ?? Number.NEGATIVE_INFINITY;
    const counted = new Set<Artifact>();
    return this.openData()
      .filter((data) => performance.now() - usedAt(data) < this.idleMs)
      .sort((one, other) => usedAt(other) - usedAt(one))
      .slice(0, MOST_IDLE_SETS)
      .filter(({ artifacts }, index) => {
        for (const artifact of artifacts) counted.add(artifact);
        return index < FEWEST_IDLE_SETS || [...counted].reduce((sum, { size }) => sum + size, 0) <= MOST_IDLE_BYTES;
      });
  }

  private openData(): ReferenceData[] {
    return [...new Set(this.subtasks.flatMap(chainsOf).map(dataOf))];
  }

  private holdVersions(): Promise<void> {
    const artifacts = [...this.opening, ...this.openData().flatMap((data) => data.artifacts)];
    return this.deps.versions.keepOthers([...new Set(artifacts)]);
  }

  private async awaitSidecar(artifact: Artifact, halt: AbortSignal): Promise<void> {
    const { folder, config } = this.deps;
    const deadline = performance.now() + config.cache.waitTimeoutMs;
    while (!folder.has(artifact)) {
      halt.throwIfAborted();
      const failure = await folder.failureOf(artifact);
      if (failure) throw new SidestreamError(failure);
      if (performance.now() > deadline) {
        throw new SidestreamError(
          `The cache sidecar did not supply version ${artifact.version} of "${artifact.name}" within ` +
            `${config.cache.waitTimeoutMs} ms (cache.waitTimeoutMs). Check that it is running, that its Sidestream is as ` +
            "new as the operator's, and that it has not warned about its socket.",
        );
      }
      await pause(POLL_MS, halt);
    }
  }
}

function chainsOf({ functions: { current, others } }: Subtask): Chain[] {
  return current ? [current, ...others] : [];
}

function dataOf(chain: Chain): ReferenceData {
  return chain.sender.data;
}

function hasVersions(data: ReferenceData, artifacts: readonly Artifact[]): boolean {
  return artifacts.every((artifact, index) => data.artifacts[index] === artifact);
}
