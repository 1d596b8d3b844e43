import { randomUUID } from "node:crypto";
import { pause } from "@sidestream/base";
import { type Log, type TopicState, topicReplaced } from "@sidestream/log";
import {
  type Bookmark,
  type BookmarkStage,
  commitMark,
  type OperatorRecord,
  type Registry,
  registryTopicOf,
  type Serving,
} from "@sidestream/registry";
import { findStart, refuseToGuess, type Takeover, type UnknownStart } from "./resumption";
import type { Subtask } from "./subtask";

/** A "closed" bookmark only saves an administrator some work, so an outage must not let it delay a shutdown for long. */
const CLOSING_WAIT_MS = 3_000;

type TopicIds = Pick<Bookmark, "registryId" | "inputId" | "changelogId">;

export interface BookmarksDependencies {
  readonly job: string;
  readonly record: OperatorRecord;
  readonly log: Pick<Log, "committed" | "survey">;
  readonly registry: Registry;
  /** Whether offsets are committed in transactions, so that reading them must wait for a commit that is in flight. */
  readonly isTransactional: boolean;
  /** Whether reading a record twice would give wrong results: under exactly-once, or where it reaches keyed state. */
  readonly mustNotRepeat: boolean;
  /** In a replayable job, a "closed" bookmark also tells the next owner that no later record has been given versions. */
  readonly isReplayable: boolean;
  versionsOf(subtask: Subtask): Pick<Serving, "versions" | "opened">;
}

export interface Starts {
  readonly partitionCount: number;
  readonly found: ReadonlyMap<number, Takeover>;
  /** The partitions that cannot start, because they are offline in the input or in the changelog. */
  readonly offline: readonly number[];
}

/**
 * Finds where a member's subtasks start. It also writes a bookmark to the registry when a subtask opens and when it
 * closes, so that the partition's next owner can tell if Kafka has forgotten the offset or the topic was replaced.
 */
export class Bookmarks {
  private ids: TopicIds | undefined;
  /** `isSure` once the group has confirmed, after the bookmark was written, that the partition is still this member's. */
  private readonly openings = new WeakMap<Subtask, { readonly holder: string; readonly isSure: boolean }>();
  private readonly reported = new WeakMap<Subtask, string>();

  constructor(private readonly deps: BookmarksDependencies) {}

  /** The id of the input topic that the subtasks' positions are in. */
  get inputId(): string | undefined {
    return this.ids?.inputId ?? undefined;
  }

  async findStarts(partitions: readonly number[]): Promise<Starts> {
    const { record, log, registry, isTransactional, mustNotRepeat } = this.deps;
    const topic = record.inputTopic as string;
    const [commits, input, changelog] = await Promise.all([
      log.committed(record.group, topic, isTransactional ? partitions : undefined),
      log.survey(topic),
      record.changelogTopic === null ? undefined : log.survey(record.changelogTopic),
      registry.catchUp(),
    ]);
    const ids = await this.noteIds(input, changelog);
    const chosenStart = registry.hasStaleStart(record, input) ? "stale" : registry.startOf(record) && "valid";
    const shared = { ...ids, record, chosenStart, mustNotRepeat } as const;
    const found = new Map<number, Takeover>();
    const offline: number[] = [];
    const unknown: UnknownStart[] = [];
    for (const partition of partitions) {
      if (partition >= (record.endOffsets ?? input.partitions).length || registry.hasFinished(record, partition))
        continue;
      const range = input.partitions[partition];
      if (range === undefined || (changelog && partition in changelog.partitions && !changelog.partitions[partition])) {
        offline.push(partition);
        continue;
      }
      const [opened, closed] = [this.read("opened", partition), this.read("closed", partition)];
      const commit = commits.get(partition);
      const { start: earliest, writtenEnd: end } = range;
      const start = findStart({ ...shared, partition, earliest, end, commit, opened, closed });
      if ("known" in start) {
        unknown.push(start);
        continue;
      }
      const isOwnCommit = commit?.offset === start.offset && commit.metadata === commitMark(record.run);
      const isHandedOver = closed?.offset === start.offset && closed.holder === opened?.holder;
      found.set(partition, { ...start, topicId: ids.inputId, earliest, end, isOwnCommit, isHandedOver });
    }
    if (unknown.length > 0) throw refuseToGuess(record, unknown);
    return { partitionCount: input.partitions.length, found, offline };
  }

  /** Call after the subtasks' first commit, and before their first record. */
  async noteOpened(subtasks: readonly Subtask[], isStillMember: () => Promise<boolean>): Promise<void> {
    const fresh = subtasks.filter((subtask) => !this.openings.get(subtask)?.isSure);
    if (fresh.length === 0) return;
    const holder = randomUUID();
    for (const subtask of fresh) this.openings.set(subtask, { holder, isSure: false });
    // The report comes first, because a bookmark with no report means that its holder is too old to write one.
    await this.noteServing(fresh);
    await this.write("opened", fresh);
    if (await isStillMember()) for (const subtask of fresh) this.openings.set(subtask, { holder, isSure: true });
  }

  /** Tells publishers which versions are in service. Writes nothing for a subtask whose last report still holds. */
  async noteServing(subtasks: readonly Subtask[]): Promise<void> {
    const { registry, record, versionsOf } = this.deps;
    const changed = subtasks.flatMap((subtask) => {
      const holder = this.openings.get(subtask)?.holder;
      const { partition } = subtask;
      const { versions, opened } = versionsOf(subtask);
      const text = JSON.stringify([holder, versions, opened]);
      const isEmpty = Object.keys({ ...versions, ...opened }).length === 0;
      if (holder === undefined || isEmpty || this.reported.get(subtask) === text) return [];
      this.reported.set(subtask, text);
      return { operator: record.name, partition, holder, versions, opened };
    });
    if (changed.length > 0) await registry.noteServing(changed);
  }

  async noteClosed(subtasks: readonly Subtask[]): Promise<void> {
    const exact = subtasks
      .filter((one) => this.openings.get(one)?.isSure && one.committed === one.position)
      .filter((one) => !(this.deps.isReplayable && one.hasBegunUnfinished));
    if (exact.length === 0) return;
    const written = this.write("closed", exact).catch(() => undefined);
    const waited = new AbortController();
    await Promise.race([written, pause(CLOSING_WAIT_MS, waited.signal)]);
    waited.abort();
  }

  private async noteIds(input: TopicState, changelog: TopicState | undefined): Promise<TopicIds> {
    const { log, job, record } = this.deps;
    const [inputId, changelogId] = [input.id ?? null, changelog?.id ?? null];
    this.ids ??= { inputId, changelogId, registryId: (await log.survey(registryTopicOf(job))).id ?? null };
    if (this.ids.inputId && inputId && this.ids.inputId !== inputId) throw topicReplaced(record.inputTopic as string);
    return { ...this.ids, changelogId };
  }

  /** A bookmark mirrored from another cluster still proves that there was an offset, but its topic ids mean nothing here. */
  private read(stage: BookmarkStage, partition: number): Bookmark | undefined {
    const bookmark = this.deps.registry.bookmarkOf(stage, this.deps.record, partition);
    const isCopy = bookmark !== undefined && bookmark.registryId !== this.ids?.registryId;
    return isCopy ? { ...bookmark, inputId: null, changelogId: null } : bookmark;
  }

  private write(stage: BookmarkStage, subtasks: readonly Subtask[]): Promise<void> {
    const { registry, record } = this.deps;
    const shared = { ...(this.ids as TopicIds), run: record.run, changelogTopic: record.changelogTopic };
    const bookmarkOf = (subtask: Subtask): Bookmark => ({
      ...shared,
      holder: this.openings.get(subtask)?.holder as string,
      offset: subtask.position,
      epoch: subtask.positionEpoch ?? null,
      writtenAt: Date.now(),
    });
    return registry.noteBookmarks(stage, record, new Map(subtasks.map((one) => [one.partition, bookmarkOf(one)])));
  }
}
