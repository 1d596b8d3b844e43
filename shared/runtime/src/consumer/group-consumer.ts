import { aborted, type Changes, describeError, runBeside, runTogether, SidestreamError } from "@sidestream/base";
import {
  type Assignment,
  Batch,
  Fenced,
  type Log,
  MembershipLapsed,
  OffsetOutOfRange,
  type Positions,
  Prefetcher,
  type ReadSoFar,
} from "@sidestream/log";
import type { OperatorRecord, Registry } from "@sidestream/registry";
import type { Health, Logger, Metrics } from "@sidestream/telemetry";
import type { ReadBarrier } from "../reference/read-barrier";
import type { TopicFollower } from "../reference/topic-follower";
import type { TopicTables } from "../reference/topic-tables";
import type { Versions } from "../reference/versions";
import type { Bookmarks } from "./bookmarks";
import { Committer, positionsOf } from "./committer";
import type { Delivery } from "./delivery";
import type { OperatorInput } from "./input";
import type { ReplayHooks } from "./replay-hooks";
import type { Start } from "./resumption";
import type { Subtask } from "./subtask";
import { Swapper } from "./swapper";
import type { TopicWatch } from "./topic-watch";

/** Without a limit, a batch that always exceeds its transaction's time-out would be retried for ever. */
const MOST_ABORTS_IN_A_ROW = 5;
const SLOW_ROUND_MS = 500;

export interface GroupConsumerDependencies {
  readonly record: OperatorRecord;
  readonly log: Log;
  readonly registry: Registry;
  readonly input: OperatorInput;
  readonly delivery: Delivery;
  readonly bookmarks: Bookmarks;
  readonly watch: TopicWatch;
  readonly versions: Versions;
  /** Undefined unless the job is replayable. */
  readonly replay: ReplayHooks | undefined;
  readonly topicTables: TopicTables;
  readonly stallTimeoutMs: number;
  /** Notified whenever the consumer may have something to do. */
  readonly wake: Changes;
  readonly logger: Logger;
  readonly metrics: Metrics;
  readonly health: Health;
  newSubtask(partition: number, start: Start): Subtask;
  newBarrier(): ReadBarrier;
}

/** This process's member of an operator's consumer group: fetch, process, commit, for the partitions that it is given. */
export class GroupConsumer {
  private readonly subtasks = new Map<number, Subtask>();
  private readonly swapper: Swapper;
  private readonly topic: string;
  /** Where each partition ends, once that is known. */
  private ends: readonly number[] | null;
  private abortsInARow = 0;
  /** The last fetch. The subtasks' cursors point into its buffers, so it is released only before the next is taken. */
  private currentFetch: readonly Batch[] = [];

  constructor(private readonly deps: GroupConsumerDependencies) {
    const { input, record, versions, stallTimeoutMs, wake, logger } = deps;
    this.topic = input.topic;
    this.swapper = new Swapper(this.subtasks, { versions, stallTimeoutMs, wake, logger });
    this.ends = record.endOffsets;
  }

  /** Runs until every subtask of the operator has finished, or until `signal`. */
  async consume(signal: AbortSignal): Promise<void> {
    const { log, registry, record, logger, health } = this.deps;
    const member = log.member(record.group, this.topic);
    const unsubscribe = registry.subscribe(() => this.deps.wake.notify());
    const work = async (stop: AbortSignal): Promise<void> => {
      void this.deps.watch.follow(stop);
      while (!stop.aborted) {
        health.waitingFor("the consumer group");
        await this.deps.watch.noteJoining();
        const held = await member.join(stop);
        if (!held) return;
        health.waitingFor("state to be restored");
        await this.hold(held, stop);
      }
    };
    try {
      await runBeside(work, (stop) => registry.until(() => registry.hasFinished(record), { signal: stop }), signal);
      await this.handOver([...this.subtasks.values()]);
    } finally {
      // If the consumer is failing, an error in close() must not hide the original error.
      await this.closeSubtasks([...this.subtasks.values()]).catch((error: unknown) =>
        logger.error(describeError(error)),
      );
      unsubscribe();
      // An open transaction would block readers and the partitions' next owner until it timed out.
      await this.deps.delivery.abandon();
      await member.leave();
    }
  }

  /** Works on an assignment until it is revoked. */
  private async hold(assignment: Assignment, signal: AbortSignal): Promise<void> {
    this.deps.delivery.assignment = assignment;
    try {
      await this.adopt(assignment, signal);
      this.deps.health.ready();
      this.withdrawMovedGauges();
      await runBeside(
        (halt) => this.work(assignment, halt),
        (halt) =>
          runBeside(
            (stop) => this.prepareVersions(stop),
            (stop) => untilRevoked(assignment, stop),
            halt,
          ),
        signal,
      ).finally(() => this.swapper.discard());
    } catch (error) {
      if (!(error instanceof Fenced)) throw error;
      if (!(error instanceof MembershipLapsed) && ++this.abortsInARow === MOST_ABORTS_IN_A_ROW)
        throw new SidestreamError(`No batch was committed in ${MOST_ABORTS_IN_A_ROW} tries. ${error.message}`);
      this.deps.logger.warn(`${error.message} Joining the group again.`);
      await this.deps.delivery.abandon();
      await this.closeSubtasks([...this.subtasks.values()]);
    }
  }

  private prepareVersions(halt: AbortSignal): Promise<void> {
    const { replay } = this.deps;
    return runTogether([(stop) => this.swapper.prepare(stop), async (stop) => replay?.openChains(stop)], halt);
  }

  /** Closes the subtasks that have moved away, and opens those that have arrived. */
  private async adopt({ partitions, uninterrupted }: Assignment, signal: AbortSignal): Promise<void> {
    const { delivery, input, topicTables, logger } = this.deps;
    const stays = (subtask: Subtask): boolean =>
      uninterrupted && partitions.includes(subtask.partition) && subtask.committed === subtask.position;
    await this.handOver([...this.subtasks.values()].filter((subtask) => !stays(subtask)));
    await delivery.transactions?.settle();
    const missing = partitions.filter((partition) => !this.subtasks.has(partition));
    const { partitionCount, found, offline } = await this.deps.bookmarks.findStarts(missing);
    if (input.followsPartitions) input.parallelism = partitionCount;
    this.deps.watch.noteOffline(offline);
    const starts = new Map(
      [...found]
        .filter(([partition]) => partition < input.parallelism)
        .map(([partition, start]) => {
          if (start.warning) logger.warn(start.warning);
          return [this.deps.newSubtask(partition, start), start];
        }),
    );
    const arrived = [...starts.keys()];
    for (const subtask of arrived) this.subtasks.set(subtask.partition, subtask);
    await this.deps.replay?.takeOver(starts, signal);
    await runTogether(
      arrived.map((subtask) => (stop) => subtask.restoreState(stop)),
      signal,
    );
    await this.restartUnfinished();
    await topicTables.catchUp(signal);
    await this.openSubtasks(arrived.length === this.subtasks.size, signal);
    logger.info({ partitions: partitions.filter((partition) => !offline.includes(partition)) }, "Running");
  }

  /** A subtask's gauges survive a version swap. When the subtask moves to another member, that member reports them. */
  private withdrawMovedGauges(): void {
    const { metrics, record } = this.deps;
    // Gauges with a `thread` label are copies of another thread's, which withdraws them itself.
    metrics.withdrawGauges(
      ({ operator, subtask, thread }) =>
        operator === record.name &&
        subtask !== undefined &&
        thread === undefined &&
        !this.subtasks.has(Number(subtask)),
    );
  }

  /** If no subtask is running yet and the functions fail to open, tries again on versions that have worked before. */
  private async openSubtasks(allAreNew: boolean, signal: AbortSignal): Promise<void> {
    const { versions, health } = this.deps;
    const subtasks = [...this.subtasks.values()];
    try {
      health.waitingFor("open() to return");
      await runTogether(
        subtasks.map((subtask) => (stop) => subtask.functions.open(versions.inService, stop)),
        signal,
      );
    } catch (error) {
      if (signal.aborted || !allAreNew || !(await versions.fallBack(error))) throw error;
      await runTogether(subtasks.map((subtask) => () => subtask.functions.close()));
      await versions.start(signal);
      return this.openSubtasks(allAreNew, signal);
    }
    await versions.confirm(subtasks.length > 0);
  }

  /** The main loop. Each round takes one fetch, applies new reference data, processes records and commits. */
  private async work(assignment: Assignment, halt: AbortSignal): Promise<void> {
    const { record, log, delivery, input, wake, health, metrics } = this.deps;
    const batchSeconds = metrics.histogram("sidestream_batch_seconds", { operator: record.name });
    const prefetcher = new Prefetcher(log.reader(this.topic, this.readSoFar()), () => wake.notify());
    const committer = new Committer(assignment, this.subtasks, { run: record.run, log, delivery, input, health, wake });
    const barrier = this.deps.newBarrier();
    try {
      // This comes before the first commit, after which a successor could no longer tell that the offsets were moved.
      await this.updateReplay(committer);
      // The first commit fixes the starting offsets, so that records deleted unread are noticed after a restart.
      if (await committer.commitNow())
        await this.deps.bookmarks.noteOpened([...this.subtasks.values()], () => committer.isStillMember());
      for (let isFirst = true; committer.isHolding && !halt.aborted && !this.deps.watch.hasNewPartitions; ) {
        await this.retireFinished(committer);
        await this.awaitWork(prefetcher, barrier, committer, halt);
        if (halt.aborted || !committer.isHolding) break;
        // No record is being processed here, so no record can see reference data change halfway through its steps.
        await this.updateReferenceData(committer);
        if (!committer.isHolding) break;
        const busy = [...this.subtasks.values()].filter(({ hasBacklog, waitMs }) => hasBacklog && waitMs === 0);
        if (busy.length === 0 || !barrier.isPassedBy(this.followers())) {
          // Commit, because if the job writes to its own reference topic, the barrier is waiting for this open transaction.
          await committer.keepUp(false);
          continue;
        }
        assignment.requireMembership();
        const started = performance.now();
        const slices = busy.map((subtask) => (stop: AbortSignal) => subtask.process(stop));
        await health.watch("a record", runTogether(slices, halt));
        // After a slow round, wait for the commit: a function that blocks the event loop could otherwise delay it until
        // the transaction timed out. Wait after the first round too, so that an operator in a crash loop makes progress.
        const isSlow = performance.now() - started > SLOW_ROUND_MS;
        if (isFirst || isSlow) await committer.commitNow();
        else await committer.keepUp(prefetcher.isReady || busy.some(({ hasBacklog }) => hasBacklog));
        isFirst = false;
        this.abortsInARow = 0;
        batchSeconds.record((performance.now() - started) / 1000);
      }
      // If the partitions have a new owner, drop the unsent results. Written later, they would land after the new owner's.
      if (!(await committer.commitNow())) await this.deps.delivery.abandon();
    } finally {
      prefetcher.close();
    }
  }

  private async updateReferenceData(committer: Committer): Promise<void> {
    if (this.swapper.isPrepared) {
      await this.restartUnfinished();
      await this.swapper.swap();
      await this.deps.bookmarks.noteServing([...this.subtasks.values()]);
    }
    await this.updateReplay(committer);
    let hasChanged = false;
    for (const follower of this.followersWithNews())
      hasChanged = (await this.deps.health.watch("reference data", follower.applyNews())) || hasChanged;
    if (hasChanged) await this.restartUnfinished();
  }

  private async updateReplay(committer: Committer): Promise<void> {
    const { replay, bookmarks } = this.deps;
    const subtasks = replay ? [...this.subtasks.values()] : [];
    if (await replay?.update(subtasks, (append) => committer.commitWith(append))) await bookmarks.noteServing(subtasks);
  }

  private async restartUnfinished(): Promise<void> {
    for (const subtask of this.subtasks.values()) await subtask.restartUnfinished();
  }

  /** Waits for records that may be processed, a retry or a commit that is due, or other work. */
  private async awaitWork(
    prefetcher: Prefetcher,
    barrier: ReadBarrier,
    committer: Committer,
    halt: AbortSignal,
  ): Promise<void> {
    const { wake } = this.deps;
    const isNeeded = (): boolean => this.hasOtherWork() || !committer.isHolding;
    const mayProcess = (): boolean => barrier.isPassedBy(this.followers());
    const waits = (): number[] =>
      [...this.subtasks.values()].filter(({ hasBacklog }) => hasBacklog).map(({ waitMs }) => waitMs);
    const timeoutMs = (): number | undefined => {
      const soonest = Math.min(...waits(), committer.dueInMs ?? Number.POSITIVE_INFINITY);
      return Number.isFinite(soonest) ? soonest : undefined;
    };
    // A subtask that waits for a retry keeps its backlog, and the others get more records meanwhile.
    if (!waits().includes(0)) {
      this.releaseFetch();
      prefetcher.request(this.fetchPositions());
      await wake.until(() => prefetcher.isReady || isNeeded(), { signal: halt, timeoutMs: timeoutMs() });
      await this.takeFetch(prefetcher, committer);
      barrier.noteFetched(this.currentFetch);
    }
    if (!mayProcess())
      await wake.until(() => mayProcess() || isNeeded(), { signal: halt, timeoutMs: committer.dueInMs });
  }

  /** If a subtask that waits for a retry still has records in the fetch, its memory is left to the garbage collector. */
  private releaseFetch(): void {
    if (!this.currentFetch.some(({ partition }) => this.subtasks.get(partition)?.hasBacklog))
      Batch.release(this.currentFetch);
    this.currentFetch = [];
  }

  private async takeFetch(prefetcher: Prefetcher, committer: Committer): Promise<void> {
    try {
      // A subtask that has begun to wait since the request cannot take its batch, which is fetched again later.
      this.currentFetch = prefetcher.take().filter(({ partition }) => !this.subtasks.get(partition)?.hasBacklog);
    } catch (error) {
      // If this member was evicted, the new owner may have trimmed these records. Nothing is lost, and it only has to rejoin.
      if (!(error instanceof OffsetOutOfRange) || (await committer.isStillMember())) throw error;
    }
    for (const batch of this.currentFetch) {
      this.subtasks.get(batch.partition)?.accept(batch, this.endOf(batch.partition));
      committer.noteInput(batch.bytes);
    }
    prefetcher.request(this.fetchPositions());
  }

  /** Closes the subtasks that have committed to their end, and only then tells the operators downstream. */
  private async retireFinished(committer: Committer): Promise<void> {
    const { log, registry, record } = this.deps;
    if (this.endHasCome()) this.ends = await log.writtenEnds(this.topic);
    const finished = [...this.subtasks.values()].filter((subtask) => this.isAtEnd(subtask));
    if (finished.length === 0 || !(await committer.commitNow())) return;
    await this.closeSubtasks(finished);
    await this.deps.input.trim(positionsOf(finished));
    await Promise.all(finished.map(({ partition }) => registry.markFinished(record, partition)));
  }

  private hasOtherWork(): boolean {
    return (
      this.endHasCome() ||
      this.deps.watch.hasNewPartitions ||
      this.swapper.isPrepared ||
      this.deps.replay?.hasWork === true ||
      this.followersWithNews().length > 0
    );
  }

  private followers(): TopicFollower[] {
    return [this.deps.topicTables, ...this.subtasks.values()].flatMap(({ followers }) => followers);
  }

  private followersWithNews(): TopicFollower[] {
    return this.followers().filter(({ hasNews }) => hasNews);
  }

  private endHasCome(): boolean {
    return this.ends === null && this.deps.input.upstreamHasFinished();
  }

  private endOf(partition: number): number {
    return this.ends?.[partition] ?? Number.POSITIVE_INFINITY;
  }

  private isAtEnd(subtask: Subtask): boolean {
    return subtask.position >= this.endOf(subtask.partition);
  }

  private fetchPositions(): Positions {
    const unfinished = [...this.subtasks.values()].filter(
      ({ partition, fetched, waitMs }) => fetched < this.endOf(partition) && waitMs === 0,
    );
    return new Map(unfinished.map(({ partition, fetched }) => [partition, fetched]));
  }

  private readSoFar(): ReadSoFar {
    const epochs = [...this.subtasks.values()].flatMap(({ partition, fetched: offset, fetchedEpoch: epoch }) =>
      epoch === undefined ? [] : [[partition, { offset, epoch }] as const],
    );
    return { topicId: this.deps.bookmarks.inputId, epochs: new Map(epochs) };
  }

  /** Closes subtasks that have not finished, and leaves bookmarks for their partitions' next owner. */
  private async handOver(subtasks: readonly Subtask[]): Promise<void> {
    await Promise.all([this.deps.bookmarks.noteClosed(subtasks), this.closeSubtasks(subtasks)]);
  }

  private async closeSubtasks(subtasks: readonly Subtask[]): Promise<void> {
    for (const { partition } of subtasks) this.subtasks.delete(partition);
    await runTogether(subtasks.map((subtask) => () => subtask.close()));
  }
}

function untilRevoked({ revoked }: Assignment, halt: AbortSignal): Promise<unknown> {
  return Promise.race([aborted(revoked), aborted(halt)]);
}
