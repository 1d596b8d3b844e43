// Finds out what the running operators have done with a version.
import { pause, reasonOf } from "@sidestream/base";
import type { Artifact, OperatorRecord, Registry } from "@sidestream/registry";
import type { SubmittedJob } from "../submitted-job";

export interface OperatorUptake {
  readonly operator: string;
  /**
   * "unreported" is for an operator that runs and does not say which versions its subtasks have, as in Sidestream 0.1.0.
   * "unknown" is for an operator whose group cannot be described.
   * "no group" is for a custom source, of which Kafka cannot tell whether it runs.
   */
  readonly state: "in service" | "waiting" | "unreported" | "unknown" | "stopped" | "finished" | "no group";
  readonly detail: string;
}

export interface Uptake {
  readonly outcome: "in service" | "none running" | "unknown" | "rejected" | "timed out";
  /** The operators that use the artifact. */
  readonly operators: readonly OperatorUptake[];
}

type Job = Pick<SubmittedJob, "admin" | "registry">;

const POLL_MS = 100;
/** A subtask that is just opening has no report either, so verdicts are relied on only after this long. */
const REPORT_WAIT_MS = 2_000;
/** How long an operator that may not be running at all is given to accept or reject the version. */
const UNKNOWN_WAIT_MS = 10_000;

/**
 * Waits until every running operator has this version in service, or a later one, or until one rejects it. A member
 * that was killed is waited for until its session ends and another member, or none, has its partitions.
 */
export async function awaitUptake(
  job: Job,
  artifact: Artifact,
  { timeoutMs, signal }: { readonly timeoutMs: number; readonly signal: AbortSignal },
): Promise<Uptake> {
  const started = performance.now();
  for (let unreportedSince: number | undefined; ; await pause(POLL_MS, signal)) {
    signal.throwIfAborted();
    const operators = await surveyOperators(job, artifact);
    const some = (state: OperatorUptake["state"]): boolean => operators.some((one) => one.state === state);
    if (job.registry.rejectionOf(artifact)) return { outcome: "rejected", operators };
    const now = performance.now();
    const isLate = now - started >= timeoutMs;
    unreportedSince = some("unreported") ? (unreportedSince ?? now) : undefined;
    const mayStillReport =
      now - (unreportedSince ?? -Infinity) < REPORT_WAIT_MS || (some("unknown") && now - started < UNKNOWN_WAIT_MS);
    if (!some("waiting") && (isLate || !mayStillReport)) {
      const isRunning = some("in service") || some("unreported");
      return { outcome: some("unknown") ? "unknown" : isRunning ? "in service" : "none running", operators };
    }
    if (isLate) return { outcome: "timed out", operators };
  }
}

async function surveyOperators(job: Job, artifact: Artifact): Promise<OperatorUptake[]> {
  const { registry } = job;
  await registry.catchUp();
  const users = (registry.job?.operators ?? []).filter(
    (operator) => operator.publishes === null && registry.outlineOf(operator)?.takesUpFiles !== false,
  );
  return Promise.all(users.map(async (one) => ({ operator: one.name, ...(await surveyOperator(job, one, artifact)) })));
}

async function surveyOperator(
  { admin, registry }: Job,
  operator: OperatorRecord,
  artifact: Artifact,
): Promise<Omit<OperatorUptake, "operator">> {
  const { inputTopic, group, endOffsets } = operator;
  if (registry.hasFinished(operator)) return { state: "finished", detail: "has finished" };
  if (inputTopic === null)
    return { state: "no group", detail: "is a custom source, which keeps the versions that it started with" };
  const [described] = await Promise.allSettled([admin.describeGroup(group)]);
  // Publishing needs no permission on groups. Without it, a killed member cannot be told from one that is slow.
  if (described.status === "rejected") {
    const { state, detail } = judgeSubtasks(registry, operator, [...Array(operator.parallelism).keys()], artifact);
    if (state === "in service") return { state, detail };
    return { state: "unknown", detail: `may or may not be running, and ${detail}. ${reasonOf(described.reason)}` };
  }
  const { members, rebalancing } = described.value;
  if (members.length === 0) return { state: "stopped", detail: "is not running" };
  const assigned = members.flatMap(({ partitions }) => partitions[inputTopic] ?? []);
  if (rebalancing || assigned.length === 0) return { state: "waiting", detail: "is rebalancing" };
  const open = assigned.filter((one) => one < (endOffsets?.length ?? Infinity) && !registry.hasFinished(operator, one));
  return judgeSubtasks(registry, operator, open, artifact);
}

function judgeSubtasks(
  registry: Registry,
  operator: OperatorRecord,
  partitions: readonly number[],
  artifact: Artifact,
): Omit<OperatorUptake, "operator"> {
  const { name, version } = artifact;
  const later = registry.candidates(name).filter((candidate) => candidate.version > version);
  const isEnough = (held: number): boolean => held === version || later.some((one) => one.version === held);
  const held = partitions.map((partition) => versionIn(registry, operator, partition, name));
  const reported = held.filter((one) => one !== undefined);
  const detail = describeSubtasks(held);
  if (!reported.every(isEnough)) return { state: "waiting", detail };
  if (reported.length === held.length) return { state: "in service", detail };

  const hasJudged = (one: Artifact): boolean => registry.verdictsOn(one).some((own) => own.operator === operator.name);
  const accepted = [artifact, ...later].find(hasJudged);
  if (accepted) {
    const why = "but some of its subtasks do not report their versions, as in Sidestream 0.1.0";
    return { state: "unreported", detail: `has accepted version ${accepted.version} in at least one process, ${why}` };
  }
  // An operator that uses files has judged some version, unless it is only now starting for the first time.
  if (registry.outlineOf(operator)?.takesUpFiles || registry.versionsOf(name).some(hasJudged))
    return { state: "waiting", detail: `has not accepted it, and ${detail}` };
  return { state: "unreported", detail: "has never reported on this artifact, and is taken not to use it" };
}

/** A report says nothing once its subtask has closed, since the partition's next owner may be too old to write one. */
function versionIn(registry: Registry, operator: OperatorRecord, partition: number, name: string): number | undefined {
  const serving = registry.servingOf(operator, partition);
  if (!serving || serving.holder === registry.bookmarkOf("closed", operator, partition)?.holder) return undefined;
  return Object.hasOwn(serving.versions, name) ? serving.versions[name] : undefined;
}

function describeSubtasks(held: ReadonlyArray<number | undefined>): string {
  const parts = [...new Set(held)].map((version) => {
    const count = held.filter((one) => one === version).length;
    const where = count < held.length ? `${count} of ${held.length}` : count === 1 ? "its" : `all ${count}`;
    return `${version === undefined ? "no reported version" : `version ${version}`} in ${where} subtask${held.length === 1 ? "" : "s"}`;
  });
  return `has ${parts.join(", and ") || "no open subtask"}`;
}
