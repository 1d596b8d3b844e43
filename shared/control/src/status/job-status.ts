import type { Commit, Log, OpenTransaction, TopicState } from "@sidestream/log";
import { type Artifact, nextOffset, type OperatorRecord, type Registry } from "@sidestream/registry";
import { countDeadLetters } from "../dead-letters/dead-letter-topic";
import type { SubmittedJob } from "../submitted-job";
import { whyHeld } from "./artifact-versions";
import { lastingTransactions } from "./lasting-transactions";

export interface JobStatus {
  readonly job: string;
  readonly operators: readonly OperatorStatus[];
  readonly artifacts: readonly ArtifactStatus[];
  readonly deadLetters: number;
  /** Operator processes that are waiting because their code does not match the submitted job. */
  readonly waiting: ReadonlyArray<{ operator: string; host: string }>;
}

export interface OperatorStatus {
  readonly name: string;
  /**
   * A custom source, and the operator that seals a broadcast variable, join no consumer group. Kafka cannot tell
   * whether they are running, so they are "unfinished" until they have finished.
   */
  readonly state: "running" | "rebalancing" | "stopped" | "finished" | "unfinished";
  readonly group: string | null;
  readonly topic: string | null;
  /** Null if the operator has no input topic, or the topic was deleted. */
  readonly lag: number | null;
  readonly members: ReadonlyArray<{ id: string; host: string; partitions: readonly number[] }>;
  readonly partitions: ReadonlyArray<{ partition: number; offset: number; end: number; lag: number }>;
  /** Input partitions that have no working leader. They are left out of `partitions` and `lag`. */
  readonly offlinePartitions: readonly number[];
  /** Partitions whose committed offset Kafka has forgotten. `partitions` shows them at their first offset. */
  readonly forgottenPartitions: readonly number[];
  /** Transactions that block the operator from reading its input or restoring its state. */
  readonly openTransactions: readonly OpenTransaction[];
}

type InputProgress = Pick<OperatorStatus, "partitions" | "offlinePartitions" | "forgottenPartitions">;

/** What Kafka reports about an operator's input topic. */
interface Input {
  readonly topic: string;
  readonly commits: ReadonlyMap<number, Commit>;
  readonly survey: TopicState;
}

export interface ArtifactStatus {
  readonly name: string;
  /** Null while the artifact has no usable version, such as a broadcast variable that is not sealed yet. */
  readonly version: number | null;
  readonly kind: Artifact["kind"] | null;
  readonly size: number | null;
  readonly sha256: string | null;
  readonly publishedAt: string | null;
  readonly ageSeconds: number | null;
  /** The newest version, if an operator has rejected it. */
  readonly rejected: { readonly version: number; readonly problem: string } | null;
  /** The content that was last offered, if a check has held it back. */
  readonly heldBack: { readonly version: number; readonly problem: string } | null;
  /** Set while the artifact's watched source cannot be read. `since` is an ISO 8601 time. */
  readonly unreadable: { readonly since: string; readonly problem: string } | null;
}

/** A job on the embedded log has no admin, and stands in for this one request. */
type ObservedJob = Omit<SubmittedJob, "admin"> & { readonly admin: Pick<SubmittedJob["admin"], "describeGroup"> };

/** Counting the dead letters can read thousands of them, so a caller that keeps its own count passes that. */
export async function statusOf(job: ObservedJob, deadLetters?: number): Promise<JobStatus> {
  const { files = [], operators = [] } = job.registry.job ?? {};
  const names = [...files.map(({ name }) => name), ...operators.flatMap(({ publishes }) => publishes ?? [])];
  return {
    job: job.name,
    operators: await Promise.all(operators.map((record) => operatorStatus(record, job))),
    artifacts: names.map((name) => artifactStatus(name, job.registry)),
    deadLetters: deadLetters ?? (await countDeadLetters(job.log, job.name)),
    waiting: job.registry.waitersThatAre("alive").map(({ operator, host }) => ({ operator, host })),
  };
}

async function operatorStatus(record: OperatorRecord, { log, admin, registry }: ObservedJob): Promise<OperatorStatus> {
  const { name, inputTopic: topic } = record;
  const group = topic === null || record.publishes !== null ? null : record.group;
  const { rebalancing = false, members = [] } = group === null ? {} : await admin.describeGroup(group);
  const input = await surveyInput(record, log);
  const { partitions, offlinePartitions, forgottenPartitions } = progressOf(record, input, registry);
  const groupState = members.length === 0 ? "stopped" : rebalancing ? "rebalancing" : "running";
  return {
    name,
    state: registry.hasFinished(record) ? "finished" : group === null ? "unfinished" : groupState,
    group,
    topic,
    lag: partitions.length === 0 ? null : partitions.reduce((sum, { lag }) => sum + lag, 0),
    members: members.map((member) => ({ ...member, partitions: member.partitions[topic as string] ?? [] })),
    partitions,
    offlinePartitions,
    forgottenPartitions,
    openTransactions: await blockingTransactions(input, record.changelogTopic, log),
  };
}

/** Returns undefined if the operator has no input topic, or the topic does not exist. */
async function surveyInput({ inputTopic: topic, group }: OperatorRecord, log: Log): Promise<Input | undefined> {
  if (topic === null || (await log.partitionCount(topic)) === undefined) return undefined;
  // The commits are read first, so that no commit is past the end offset that it is compared with.
  const commits = await log.committed(group, topic);
  return { topic, commits, survey: await log.survey(topic) };
}

async function blockingTransactions(
  input: Input | undefined,
  changelogTopic: string | null,
  log: Log,
): Promise<OpenTransaction[]> {
  const inChangelog = async (): Promise<OpenTransaction[]> =>
    changelogTopic === null || (await log.partitionCount(changelogTopic)) === undefined
      ? []
      : lastingTransactions(log, changelogTopic);
  return (await Promise.all([input ? lastingTransactions(log, input.topic, input.survey) : [], inChangelog()])).flat();
}

/** Counts as the operator does: it ignores an earlier run's commits and records, and records past a bounded end. */
function progressOf(record: OperatorRecord, input: Input | undefined, registry: Registry): InputProgress {
  if (!input) return { partitions: [], offlinePartitions: [], forgottenPartitions: [] };
  const { endOffsets } = record;
  const { commits, survey } = input;
  const ranges = survey.partitions.slice(0, endOffsets?.length);
  const counted = registry.hasStaleStart(record, survey) ? { ...record, startOffsets: [] } : record;
  const partitions = ranges.flatMap((range, partition) => {
    if (!range) return [];
    const end = endOffsets?.[partition] ?? range.writtenEnd;
    const next = nextOffset(counted, partition, range.start, commits.get(partition));
    const offset = registry.hasFinished(record, partition) ? end : next;
    return { partition, offset, end, lag: Math.max(end - offset, 0) };
  });
  const isForgotten = (partition: number): boolean =>
    !commits.has(partition) &&
    !registry.hasFinished(record, partition) &&
    registry.bookmarkOf("opened", record, partition) !== undefined;
  const numbers = [...ranges.keys()];
  return {
    partitions,
    offlinePartitions: numbers.filter((partition) => !ranges[partition]),
    forgottenPartitions: numbers.filter(isForgotten),
  };
}

function artifactStatus(name: string, registry: Registry): ArtifactStatus {
  const current = registry.current(name);
  const [newest] = registry.versionsOf(name);
  const problem = newest && registry.rejectionOf(newest)?.problem;
  const held = registry.heldBack(name);
  const fault = registry.sourceFaultOf(name);
  return {
    name,
    version: current?.version ?? null,
    kind: current?.kind ?? null,
    size: current?.size ?? null,
    sha256: current?.sha256 ?? null,
    publishedAt: current ? new Date(current.publishedAt).toISOString() : null,
    ageSeconds: current ? Math.max(Math.floor((Date.now() - current.publishedAt) / 1000), 0) : null,
    rejected: newest && problem ? { version: newest.version, problem } : null,
    heldBack: held ? { version: held.version, problem: whyHeld(held, registry) } : null,
    unreadable: fault ? { since: new Date(fault.since).toISOString(), problem: fault.problem } : null,
  };
}
