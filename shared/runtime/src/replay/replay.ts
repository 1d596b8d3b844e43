import { type OperatorPlan, readsTopic, stepsOf } from "@sidestream/api";
import type { Changes } from "@sidestream/base";
import type { Log, RecordCursor } from "@sidestream/log";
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
import { carriedSetAt } from "./carried-sets";
import { PartitionSwitches } from "./partition-switches";
import { IDLE_MS, SetChains, type SetChainsDependencies } from "./set-chains";
import { type ResolvedSet, SetResolver } from "./set-resolver";

const NO_LIMIT = Number.POSITIVE_INFINITY;

export interface ReplayDependencies extends SetChainsDependencies {
  readonly operator: OperatorPlan;
  readonly record: OperatorRecord;
  readonly log: Log;
  readonly registry: Registry;
  readonly isTransactional: boolean;
  readonly wake: Changes;
}

/** Consecutive records of a subtask's backlog that use one set. */
interface Stretch {
  readonly resolved: ResolvedSet;
  readonly until: number;
  /** Whether the records name no set, and so use the agreed set for as long as that stays the same. */
  readonly isUnnamed: boolean;
}

/** What is known of one subtask. */
interface Lane {
  readonly subtask: Subtask;
  /** Undefined unless the subtask reads a user's topic. */
  readonly switches: PartitionSwitches | undefined;
  stretch?: Stretch;
  /** The records before this offset have been given a set, and may be in a chain already. */
  givenUntil: number;
  /** The id that the subtask's current chain passes on. */
  carried?: string;
  /** A record that has failed on its own set, and the set that it gets now. */
  fallback?: { readonly offset: number; readonly set: VersionSet; readonly replaces: readonly string[] };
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
    const groups = registry.job?.operators.map(({ group }) => group) ?? [];
    const shared = {
      group: record.group,
      topic: record.inputTopic as string,
      exactlyOnce: isTransactional,
      hasBatchSink: stepsOf(operator.head).some(({ step }) => step.kind === "addBatchSink"),
    };
    for (const [subtask, start] of arrived) {
      const { partition } = subtask;
      const owner = { ...shared, partition, boundedAt: record.endOffsets?.[partition] ?? null };
      const switches = logsSwitches ? new PartitionSwitches(owner, start, all, groups) : undefined;
      this.lanes.set(partition, { subtask, switches, givenUntil: 0 });
    }
    this.hasWork = true;
  }

  async openChains(halt: AbortSignal): Promise<void> {
    const { registry, wake } = this.deps;
    const waiting = (): Lane | undefined =>
      [...this.lanes.values()].find(
        ({ subtask, stretch }) =>
          subtask.awaitsVersions &&
          subtask.functions.current &&
          stretch &&
          !this.chains.find(subtask, stretch.resolved.artifacts),
      );
    const unsubscribe = registry.subscribe(() => this.askForUpdate());
    this.askForUpdate();
    try {
      while (!halt.aborted && (await wake.until(() => waiting() !== undefined, { signal: halt }))) {
        const lane = waiting();
        if (lane?.stretch) await this.openFor(lane, lane.stretch.resolved, halt);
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
    for (const lane of this.lanes.values()) await this.steer(lane);
    if (hasNews && (await this.chains.closeUnneeded(subtasks, (subtask) => this.neededBy(subtask))))
      this.lookAgainSoon();
    return hasNews;
  }

  versionsOf({ partition }: Subtask): Serving["versions"] {
    return versionsByName(this.setOfNewRecords(partition)?.members ?? []);
  }

  fallbackFor(partition: number): Fallback {
    const lane = (): Lane => this.lanes.get(partition) as Lane;
    const asked = (): readonly Artifact[] => {
      const data = lane().subtask.functions.current?.sender.data;
      return data?.artifacts.filter(({ name }) => data.used.has(name)) ?? [];
    };
    const resolved = (): ResolvedSet => (lane().stretch as Stretch).resolved;
    return {
      isAvailable: () => this.resolver.overridden(resolved(), asked()) !== undefined,
      take: (offset) => {
        const { set, replaces } = resolved();
        const other = this.resolver.overridden(resolved(), asked());
        lane().fallback = other && { offset, set: other, replaces: [...replaces, set.id] };
        lane().stretch = undefined;
      },
      advice: () => this.resolver.adviceOn(asked()),
    };
  }

  private async agree(): Promise<void> {
    const before = this.agreed.last?.id;
    await this.agreed.refresh(this.deps.versions.inService);
    // No event tells when the wait for the newest versions has lasted too long.
    if (!this.agreed.hasBegun) this.lookAgainSoon();
    if (this.agreed.last?.id === before) return;
    for (const lane of this.lanes.values()) if (lane.stretch?.isUnnamed) lane.stretch = undefined;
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

  /** Makes the chain for the subtask's next record its current chain, or makes the subtask wait for that chain. */
  private async steer(lane: Lane): Promise<void> {
    const { subtask } = lane;
    const { backlog, functions } = subtask;
    if (!lane.stretch || subtask.position >= lane.stretch.until) {
      lane.stretch = undefined;
      subtask.awaitsVersions = false;
      if (!subtask.hasBacklog) return;
      backlog.setLimit(NO_LIMIT);
      // A batch may have no record left, as after compaction, and then needs no versions.
      if (subtask.firstUnfinished() >= subtask.fetched) return;
      lane.stretch = await this.findStretch(lane, subtask.firstUnfinished());
      lane.givenUntil = Math.max(lane.givenUntil, lane.stretch?.until ?? 0);
    }
    const chain = lane.stretch && this.chains.find(subtask, lane.stretch.resolved.artifacts);
    subtask.awaitsVersions = !chain;
    if (!lane.stretch) return this.agreed.announceWait();
    if (!chain) return this.deps.wake.notify();
    const { resolved, until } = lane.stretch;
    if (chain !== functions.current || lane.carried !== resolved.set.id) {
      await subtask.restartUnfinished();
      if (chain !== functions.current) functions.switchTo(chain);
      lane.carried = resolved.set.id;
    }
    chain.carrySet(resolved.set.id);
    backlog.setLimit(until < subtask.fetched ? until : NO_LIMIT);
    this.chains.noteUse(chain);
  }

  /** Returns undefined if the record has no set yet. */
  private async findStretch({ subtask, switches, fallback }: Lane, offset: number): Promise<Stretch | undefined> {
    const { partition, backlog, fetched } = subtask;
    const where = (): string => `on topic "${this.deps.record.inputTopic}", partition ${partition}, offset ${offset}`;
    if (fallback?.offset === offset) {
      const resolved = await this.resolver.resolve(fallback.set, fallback.replaces, where);
      return { resolved, until: offset + 1, isUnnamed: false };
    }
    if (switches && (switches.latest === undefined || !this.agreed.hasBegun)) return undefined;
    const { set, until } = switches?.spanAt(offset) ?? carriedSetAt(backlog.lookAhead(offset) as RecordCursor);
    const id = set ?? this.agreed.last?.id;
    if (id === undefined) return undefined;
    const end = Math.min(until, fetched, fallback && fallback.offset > offset ? fallback.offset : NO_LIMIT);
    return { resolved: await this.resolver.byId(id, where), until: end, isUnnamed: set === undefined };
  }

  private async openFor(lane: Lane, resolved: ResolvedSet, halt: AbortSignal): Promise<void> {
    try {
      await this.chains.open(lane.subtask, resolved.artifacts, halt);
    } catch (error) {
      if (halt.aborted) return;
      this.resolver.noteUnusable(resolved, error);
      for (const other of this.lanes.values()) if (other.stretch?.resolved === resolved) other.stretch = undefined;
    }
    this.askForUpdate();
  }

  /** The versions of the subtask's next record, and those of the records that arrive from now on. */
  private neededBy({ partition }: Subtask): Array<readonly Artifact[]> {
    const { stretch } = this.lanes.get(partition) as Lane;
    const upcoming = this.setOfNewRecords(partition);
    return [stretch?.resolved.artifacts, upcoming && this.resolver.namedBy(upcoming)].filter(
      (one) => one !== undefined,
    );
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
