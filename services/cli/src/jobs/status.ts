import { countOf, writeText } from "@sidestream/base";
import {
  type ArtifactStatus,
  type JobStatus,
  type OperatorStatus,
  type ServiceDependencies,
  statusOf,
} from "@sidestream/control";
import { describeOpenTransaction } from "@sidestream/log";
import { asTable, durationOf, sizeOf } from "../terminal/terminal-text";
import { withSubmitted } from "./submitted-job";

export function showStatus(job: string, { json }: { json?: boolean }, deps: ServiceDependencies): Promise<void> {
  return withSubmitted(job, deps, async (submitted) => {
    const status = await statusOf(submitted);
    await writeText(process.stdout, `${json ? JSON.stringify(status, undefined, 2) : asText(status)}\n`);
  });
}

function asText({ job, operators, artifacts, deadLetters, waiting }: JobStatus): string {
  const partitions = operators.flatMap(partitionRows);
  return [
    `Job ${job}`,
    operators.length === 0
      ? "It has no operators until it is submitted or run again."
      : asTable([["OPERATOR", "STATE", "MEMBERS", "PARTITIONS", "LAG", "READS"], ...operators.map(operatorRow)]),
    partitions.length > 0 && asTable([["OPERATOR", "PARTITION", "OFFSET", "END", "LAG", "MEMBER"], ...partitions]),
    artifacts.length > 0 &&
      asTable([["ARTIFACT", "VERSION", "AGE", "KIND", "SIZE", ""], ...artifacts.map(artifactRow)]),
    ...operators.flatMap(obstaclesOf),
    waiting.length > 0 &&
      "These wait for another release than the one that is submitted. If theirs is the right one, submit it again.\n" +
        asTable([["OPERATOR", "HOST"], ...waiting.map(({ operator, host }) => [operator, host])]),
    deadLetters > 0 && `${countOf(deadLetters, "dead letter")}: see "sidestream dead-letters list ${job}".`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function obstaclesOf({
  name,
  topic,
  offlinePartitions,
  forgottenPartitions,
  openTransactions,
}: OperatorStatus): string[] {
  const forgotten =
    `Kafka has forgotten the offsets of "${name}" for these partitions, so their offset and lag above are not real: ` +
    `${forgottenPartitions.join(", ")}. At its next start the operator says where it goes on, or why it can't.`;
  return [
    ...(forgottenPartitions.length > 0 ? [forgotten] : []),
    ...offlinePartitions.map(
      (partition) => `Partition ${partition} of "${topic}" is offline, so its lag is not known.`,
    ),
    ...openTransactions.map(describeOpenTransaction),
  ];
}

function operatorRow(operator: OperatorStatus): Array<string | number> {
  const { name, state, group, members, partitions, offlinePartitions, lag, topic } = operator;
  const count = partitions.length + offlinePartitions.length;
  const reads = topic === null ? "a custom source" : count === 0 ? `${topic}, which is missing` : topic;
  return [name, state, group === null ? "-" : members.length, count || "-", lag ?? "-", reads];
}

function partitionRows({ name, members, partitions }: OperatorStatus): Array<Array<string | number>> {
  return partitions.map(({ partition, offset, end, lag }) => {
    const member = members.find((candidate) => candidate.partitions.includes(partition));
    // A member id is the client id followed by a UUID. The start of the UUID is enough to tell members apart.
    const holder = member && `${member.id.replace(/(-[\da-f]{4}){3}-[\da-f]{12}$/, "")} at ${member.host}`;
    return [name, partition, offset, end, lag, holder ?? "-"];
  });
}

function artifactRow({
  name,
  version,
  ageSeconds,
  kind,
  size,
  rejected,
  heldBack,
  unreadable,
}: ArtifactStatus): Array<string | number> {
  const note = [
    unreadable && `its source has been unreadable since ${unreadable.since}: ${unreadable.problem}`,
    heldBack && `version ${heldBack.version} is held back by ${heldBack.problem}`,
    rejected && `version ${rejected.version} was rejected: ${rejected.problem}`,
  ]
    .filter(Boolean)
    .join("; ");
  if (version === null) return [name, "-", "-", "-", "-", note || "not published yet"];
  return [name, version, durationOf(ageSeconds ?? 0), kind ?? "", sizeOf(size ?? 0), note];
}
