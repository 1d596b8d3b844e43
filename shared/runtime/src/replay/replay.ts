import { type OperatorPlan, readsTopic } from "@sidestream/api";
import type { Changes } from "@sidestream/base";
import type { Log } from "@sidestream/log";
import {
  type Artifact,
  type OperatorRecord,
  type Registry,
  readSwitches,
  type Serving,
  switchesAppend,
  switchesTopicOf,
  type VersionSet,
  versionsByName,
} from "@sidestream/registry";
import type { Fallback } from "../consumer/bad-records";
import type { FencedWrite, ReplayHooks } from "../consumer/replay-hooks";
import type { Takeover } from "../consumer/resumption";
import type { Subtask } from "../consumer/subtask";
import { AgreedSet } from "./agreed-set";
import { Lane } from "./lane";
import { PartitionSwitches } from "./partition-switches";
import { IDLE_MS, SetChains, type SetChainsDependencies } from "./set-chains";
import { type ResolvedSet, SetResolver } from "./set-resolver";

export interface ReplayDependencies extends SetChainsDependencies {
  readonly operator: OperatorPlan;
  readonly record: OperatorRecord;
  readonly log: Log;
  readonly registry: Registry;
  readonly isTransactional: boolean;
  readonly wake: Changes;
}

/**
 * Gives each record of a replayable job the chain on its own set of versions. The operator that reads a user's topic
 * logs the sets by offset, and later operators read them from each record. A subtask changes chains only between rounds.
 */
export class Replay implements ReplayHooks {
  hasWork = true;
  private readonly lanes = new Map<number, Lane>();
  private readonly chains: SetChains;
  private readonly resolver: SetResolver;
  private readonly agreed: AgreedSet;
  private inService: unknown;
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly deps: ReplayDependencies) {
    this.chains = new SetChains(deps);
    this.agreed = new AgreedSet(deps);
    this.resolver = new SetResolver(deps);
  }

  async takeOver(arrived: ReadonlyMap<Subtask, Takeover>, signal: AbortSignal): Promise<void> {
    const { plan, operator, record, log, registry, health, isTransactional } = this.deps;
    const logsSwitches = arrived.size > 0 && readsTopic(operator.head.step);
    if (logsSwitches) health.waitingFor(`the topic "${switchesTopicOf(plan.job)}" to be read`);
    const all = logsSwitches ? await readSwitches(log, plan.job, signal) : [];
    // A set is in the registry before any switch names it.
    if (logsSwitches) await registry.catchUp();
    const groups = registry.groups();
    const { agreed, resolver, chains } = this;
    const topic = record.inputTopic as string;
    const shared = { group: record.group, topic, exactlyOnce: isTransactional };
    for (const [subtask, start] of arrived) {
      const { partition } = subtask;
      const owner = { ...shared, partition, boundedAt: record.endOffsets?.[partition] ?? null };
      const switches = logsSwitches ? new PartitionSwitches(owner, start, all, groups) : undefined;
      this.lanes.set(partition, new Lane(subtask, switches, { topic, agreed, resolver, chains }));
    }
    this.hasWork = true;
  }

  async openChains(halt: AbortSignal): Promise<void> {
    const { registry, wake } = this.deps;
    // The oldest set comes first. Otherwise one subtask could run through all sets, and the next would load them again.
    const oldest = (): ResolvedSet | undefined =>
      [...this.lanes.values()]
        .flatMap(({ awaited }) => awaited ?? [])
        .sort((one, other) => positionOf(one) - positionOf(other))[0];
    const unsubscribe = registry.subscribe(() => this.askForUpdate());
    this.askForUpdate();
    try {
      while (!halt.aborted && (await wake.until(() => oldest() !== undefined, { signal: halt }))) {
        const resolved = oldest();
        if (resolved) await this.open(resolved, halt);
      }
    } finally {
      unsubscribe();
      clearTimeout(this.idleTimer);
      this.idleTimer = undefined;
    }
  }

  async update(subtasks: readonly Subtask[], write: FencedWrite): Promise<boolean> {
    const { versions } = this.deps;
    const hasNews = this.hasWork || this.inService !== versions.inService || this.lanes.size !== subtasks.length;
    if (hasNews) {
      this.hasWork = false;
      this.inService = versions.inService;
      for (const [partition, { subtask }] of this.lanes) if (!subtasks.includes(subtask)) this.lanes.delete(partition);
      await this.agree();
      if (!(await this.logSwitches(write))) return false;
    }
    await this.steer([...this.lanes.values()]);
    if (hasNews && (await this.chains.closeUnneeded(subtasks, (subtask) => this.neededBy(subtask))))
      this.lookAgainSoon();
    return hasNews;
  }

  versionsOf({ partition }: Subtask): Serving["versions"] {
    return versionsByName(this.setOfNewRecords(partition)?.members ?? []);
  }

  fallbackFor(partition: number): Fallback {
    const lane = (): Lane => this.lanes.get(partition) as Lane;
    return {
      isAvailable: () => lane().overridden() !== undefined,
      take: (offset) => lane().fallBackAt(offset),
      advice: () => this.resolver.adviceOn(lane().askedFor()),
    };
  }

  private async agree(): Promise<void> {
    const { versions } = this.deps;
    // A process publishes no verdict while another release is submitted, and its own may have been submitted again since.
    if (this.lanes.size > 0) await versions.acceptInService();
    const before = this.agreed.last?.id;
    await this.agreed.refresh(versions.inService);
    // No event tells when the wait for the newest versions has lasted too long.
    if (this.agreed.isWaiting) this.lookAgainSoon();
    if (this.agreed.last?.id !== before) for (const lane of this.lanes.values()) lane.reconsider();
  }

  /** Returns false if this member has lost its partitions. */
  private async logSwitches(write: FencedWrite): Promise<boolean> {
    const changes = [...this.lanes.values()].flatMap(({ subtask: { position }, switches, givenUntil }) => {
      const proposed = switches?.propose(this.agreed.now?.id, position, Math.max(position, givenUntil));
      return switches && proposed ? [{ switches, proposed }] : [];
    });
    if (changes.length === 0) return true;
    const all = changes.map(({ proposed }) => proposed);
    if (!(await write(switchesAppend(this.deps.plan.job, all)))) {
      this.hasWork = true;
      return false;
    }
    for (const { switches, proposed } of changes) switches.noteStored(proposed);
    return true;
  }

  /**
   * In a replay, each partition of a source may be at another set. Those at the oldest set go first, so that this process
   * and the later operators need only a few sets at a time.
   */
  private async steer(lanes: readonly Lane[]): Promise<void> {
    for (const lane of lanes) await lane.findNext();
    const rankOf = ({ switches, next, subtask }: Lane): number | undefined =>
      switches && next && !subtask.awaitsRetry ? positionOf(next) : undefined;
    const oldest = Math.min(...lanes.flatMap((lane) => rankOf(lane) ?? []));
    for (const lane of lanes) {
      if ((rankOf(lane) ?? oldest) > oldest) lane.giveWay();
      else await lane.steer();
    }
    if (lanes.some(({ awaited }) => awaited)) this.deps.wake.notify();
  }

  private async open(resolved: ResolvedSet, halt: AbortSignal): Promise<void> {
    const waiting = [...this.lanes.values()].filter(({ awaited }) => awaited?.set.id === resolved.set.id);
    try {
      await this.chains.open(
        waiting.map(({ subtask }) => subtask),
        resolved.artifacts,
        halt,
      );
    } catch (error) {
      if (halt.aborted) return;
      this.resolver.noteUnusable(resolved, error);
      for (const other of this.lanes.values()) other.reconsider(resolved);
    }
    this.askForUpdate();
  }

  /** The versions of the subtask's next record, and those of the records that arrive from now on. */
  private neededBy({ partition }: Subtask): Array<readonly Artifact[]> {
    const { next } = this.lanes.get(partition) as Lane;
    const upcoming = this.setOfNewRecords(partition);
    return [next?.artifacts, upcoming && this.resolver.namedBy(upcoming)].filter((one) => one !== undefined);
  }

  private setOfNewRecords(partition: number): VersionSet | undefined {
    const switches = this.lanes.get(partition)?.switches;
    if (!switches) return this.agreed.last;
    return switches.latest === undefined ? undefined : this.deps.registry.versionSet(switches.latest);
  }

  private lookAgainSoon(): void {
    this.idleTimer ??= setTimeout(() => {
      this.idleTimer = undefined;
      this.askForUpdate();
    }, IDLE_MS).unref();
  }

  private askForUpdate(): void {
    this.hasWork = true;
    this.deps.wake.notify();
  }
}

/** Higher for a set that came into use later. */
function positionOf({ set }: ResolvedSet): number {
  return set.members.reduce((sum, { version }) => sum + version, 0);
}
