import type { RecordCursor } from "@sidestream/log";
import type { Artifact, VersionSet } from "@sidestream/registry";
import type { Subtask } from "../consumer/subtask";
import type { AgreedSet } from "./agreed-set";
import { carriedSetAt } from "./carried-sets";
import type { PartitionSwitches } from "./partition-switches";
import type { SetChains } from "./set-chains";
import type { ResolvedSet, SetResolver } from "./set-resolver";

const NO_LIMIT = Number.POSITIVE_INFINITY;
/** A subtask that gives way to others waits this long for their next fetch, and then goes on itself. */
const GIVE_WAY_MS = 20;

export interface LaneDependencies {
  readonly topic: string;
  readonly agreed: AgreedSet;
  readonly resolver: SetResolver;
  readonly chains: SetChains;
}

/** Consecutive records of a subtask's backlog that use one set. */
interface Stretch {
  readonly resolved: ResolvedSet;
  readonly until: number;
  /** Whether the records name no set, and so use the agreed set for as long as that stays the same. */
  readonly isUnnamed: boolean;
}

/** Finds the set of one subtask's next records, and gives the subtask the chain on that set. */
export class Lane {
  /** The records before this offset have been given a set, and may be in a chain already. */
  givenUntil = 0;
  private stretch: Stretch | undefined;
  /** The id that the subtask's current chain passes on. */
  private carried: string | undefined;
  /** A record that has failed on its own set, and the set that it gets now. */
  private fallback: ({ readonly offset: number } & Omit<ResolvedSet, "artifacts">) | undefined;

  /** `switches` is undefined unless the subtask reads a user's topic. */
  constructor(
    readonly subtask: Subtask,
    readonly switches: PartitionSwitches | undefined,
    private readonly deps: LaneDependencies,
  ) {}

  /** The set of the next record. Undefined if there is no such record, or it has no set yet. */
  get next(): ResolvedSet | undefined {
    return this.stretch?.resolved;
  }

  /** The set that the subtask is waiting for a chain on. */
  get awaited(): ResolvedSet | undefined {
    const { subtask, next } = this;
    const isWaiting = subtask.versionsWaitMs === NO_LIMIT && subtask.functions.current !== undefined;
    return isWaiting && next && !this.deps.chains.find(subtask, next.artifacts) ? next : undefined;
  }

  async findNext(): Promise<void> {
    const { subtask } = this;
    if (this.stretch && subtask.position < this.stretch.until) return;
    this.stretch = undefined;
    subtask.versionsWaitMs = 0;
    if (!subtask.hasBacklog) return;
    subtask.backlog.setLimit(NO_LIMIT);
    // A batch may have no record left, as after compaction, and then needs no versions.
    if (subtask.firstUnfinished() >= subtask.fetched) return;
    this.stretch = await this.findStretch(subtask.firstUnfinished());
    this.givenUntil = Math.max(this.givenUntil, this.stretch?.until ?? 0);
    if (this.stretch) return;
    subtask.versionsWaitMs = NO_LIMIT;
    this.deps.agreed.announceWait();
  }

  /** Makes the chain for the next record the subtask's current chain, or makes the subtask wait for that chain. */
  async steer(): Promise<void> {
    if (!this.stretch) return;
    const { subtask } = this;
    const { resolved, until } = this.stretch;
    const chain = this.deps.chains.find(subtask, resolved.artifacts);
    subtask.versionsWaitMs = chain ? 0 : NO_LIMIT;
    if (!chain) return;
    if (chain !== subtask.functions.current || this.carried !== resolved.set.id) {
      await subtask.restartUnfinished();
      if (chain !== subtask.functions.current) subtask.functions.switchTo(chain);
      this.carried = resolved.set.id;
    }
    chain.carrySet(resolved.set.id);
    subtask.backlog.setLimit(until < subtask.fetched ? until : NO_LIMIT);
    this.deps.chains.noteUse(chain);
  }

  giveWay(): void {
    this.subtask.versionsWaitMs = GIVE_WAY_MS;
  }

  /** Call when the agreed set has changed, or with a set that cannot be used. */
  reconsider(unusable?: ResolvedSet): void {
    if (unusable ? this.next?.set.id === unusable.set.id : this.stretch?.isUnnamed) this.stretch = undefined;
  }

  /** The versions that the current chain's functions have asked for. */
  askedFor(): readonly Artifact[] {
    const data = this.subtask.functions.current?.sender.data;
    return data?.artifacts.filter(({ name }) => data.used.has(name)) ?? [];
  }

  /** The set that overrides give in place of the one that is in use. */
  overridden(): VersionSet | undefined {
    return this.next && this.deps.resolver.overridden(this.next, this.askedFor());
  }

  fallBackAt(offset: number): void {
    const { set: failed, replaces } = this.next as ResolvedSet;
    const set = this.overridden();
    this.fallback = set && { offset, set, replaces: [...replaces, failed.id] };
    this.stretch = undefined;
  }

  private async findStretch(offset: number): Promise<Stretch | undefined> {
    const { switches, fallback } = this;
    const { topic, agreed, resolver } = this.deps;
    const { partition, backlog, fetched } = this.subtask;
    const where = (): string => `on topic "${topic}", partition ${partition}, offset ${offset}`;
    if (fallback?.offset === offset)
      return {
        resolved: await resolver.resolve(fallback.set, fallback.replaces, where),
        until: offset + 1,
        isUnnamed: false,
      };
    if (switches && (switches.latest === undefined || !agreed.hasBegun)) return undefined;
    const { set, until } = switches?.spanAt(offset) ?? carriedSetAt(backlog.lookAhead(offset) as RecordCursor);
    const id = set ?? agreed.last?.id;
    if (id === undefined) return undefined;
    const end = Math.min(until, fetched, fallback && fallback.offset > offset ? fallback.offset : NO_LIMIT);
    return { resolved: await resolver.byId(id, where), until: end, isUnnamed: set === undefined };
  }
}
