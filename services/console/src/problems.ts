// Picks out of a reading what somebody on call should see first.
import { countOf, quoteStart } from "@sidestream/base";
import type { ArtifactStatus, JobStatus, OperatorStatus } from "@sidestream/control";
import type { ArtifactView, LookupsView, Pace, Problem, Reading } from "./views";

const HIGH_MISS_RATE = 0.1;
const STUCK_MS = 20_000;
const FAR_BEHIND_SECONDS = 60;
/** A swap normally takes well under a second, and loading a large version takes some more. */
const SWAP_MS = 60_000;

type Finding = Pick<Problem, "level" | "kind" | "detail" | "version">;

export function problemsIn(status: JobStatus, reading: Omit<Reading, "problems">): Problem[] {
  const about = (subject: string, section: Problem["section"], findings: Iterable<Finding>): Problem[] =>
    [...findings].map((finding) => ({ ...finding, subject, section }));
  const viewOf = <View extends { name: string }>(views: readonly View[], name: string): View =>
    views.find((view) => view.name === name) as View;
  return [
    ...status.artifacts.flatMap((own) =>
      about(own.name, "data", inArtifact(own, viewOf(reading.artifacts, own.name), reading.at)),
    ),
    ...reading.lookups.flatMap((own) => about(own.table, "data", inLookups(own))),
    ...status.operators.flatMap((own) =>
      about(own.name, "operators", inOperator(own, viewOf(reading.operators, own.name))),
    ),
    ...status.waiting.flatMap(({ operator, host }) =>
      about(operator, "operators", [
        warning("waiting", `has a process on ${host} whose code is not the submitted job's.`),
      ]),
    ),
    ...about(status.job, "dead-letters", inLetters(reading.deadLetters)),
  ].sort((one, other) => Number(other.level === "error") - Number(one.level === "error"));
}

const error = (kind: string, detail: string, version?: number): Finding => ({ level: "error", kind, detail, version });
const warning = (kind: string, detail: string, version?: number): Finding => ({
  ...error(kind, detail, version),
  level: "warning",
});
const amount = (value: number): string => Math.round(value).toLocaleString("en-US");

function* inArtifact(
  { version, heldBack, rejected, unreadable }: ArtifactStatus,
  view: ArtifactView,
  now: number,
): Iterable<Finding> {
  const instead = version === null ? "" : `, so v${version} stays current`;
  if (unreadable)
    yield error(
      "unreadable",
      `has had a source that cannot be read since ${unreadable.since}${instead}. ${unreadable.problem}`,
    );
  if (heldBack)
    yield warning("held back", `v${heldBack.version} failed a check${instead}. ${heldBack.problem}`, heldBack.version);
  if (rejected)
    yield error("rejected", `v${rejected.version} was rejected${instead}. ${rejected.problem}`, rejected.version);
  const current = view.versions.find(({ state }) => state === "current");
  // A broadcast variable has no version until it has been computed.
  if (!current && view.kind !== "variable") yield error("no version", "has no version that can be put in service.");
  if (!current) return;
  const doubts = current.checks.filter(({ outcome }) => outcome !== "passed");
  if (doubts.length > 0) {
    const reasons = doubts.map(({ check, message }) => `${check}: ${message}`).join("; ");
    const [kind, how] = current.forced ? ["forced", "by force"] : ["suspect", "with a warning"];
    yield warning(kind, `v${version} was published ${how}. ${reasons}`);
  }
  if (view.subtasksBehind > 0 && now - current.publishedAt > SWAP_MS)
    yield error(
      "old version",
      `v${version} is current, but another is in service in ${countOf(view.subtasksBehind, "subtask")}.`,
    );
}

function* inLookups({ operator, missRate, missesPerSecond }: LookupsView): Iterable<Finding> {
  if (missRate < HIGH_MISS_RATE) return;
  const which = missesPerSecond > 0 ? "the" : "the last";
  yield warning("misses", `has no row for ${Math.floor(missRate * 100 + 1e-9)}% of ${which} lookups in ${operator}.`);
}

function* inOperator(status: OperatorStatus, { rate, stuckMs }: Pace): Iterable<Finding> {
  const { state, lag, topic, offlinePartitions, forgottenPartitions, openTransactions, partitions } = status;
  if (state === "finished") return;
  const behind = `is ${amount(lag ?? 0)} behind`;
  if (state === "stopped") yield error("stopped", lag ? `has no members, and ${behind}.` : "has no members.");
  else if (stuckMs >= STUCK_MS)
    yield error("stuck", `${behind}, and a partition with lag has had no commit for ${amount(stuckMs / 1_000)} s.`);
  else if (lag && rate && lag / rate > FAR_BEHIND_SECONDS)
    yield warning("lag", `${behind}, which is ${amount(lag / rate)} s of work at its present rate.`);
  if (offlinePartitions.length > 0)
    yield error("offline", `cannot read these partitions, which have no leader: ${offlinePartitions.join(", ")}.`);
  else if (topic !== null && partitions.length === 0) yield error("no topic", `reads ${topic}, which does not exist.`);
  if (forgottenPartitions.length > 0)
    yield error(
      "lost offsets",
      `has lost its committed offsets in these partitions: ${forgottenPartitions.join(", ")}.`,
    );
  for (const open of openTransactions)
    yield error("blocked", `waits for an open transaction in partition ${open.partition} of ${open.topic}.`);
}

function* inLetters({ count, newest: [newest] }: Reading["deadLetters"]): Iterable<Finding> {
  if (count > 0)
    yield warning(
      "dead letters",
      `has ${countOf(count, "dead letter")}.${newest ? ` The newest: ${quoteStart(newest.error, 160)}` : ""}`,
    );
}
