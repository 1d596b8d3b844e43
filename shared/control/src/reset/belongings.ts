// Finds the topics and groups that belong to a job. A job's name may contain dots, so matching a prefix is not enough.
import { deadLetterTopicOf } from "@sidestream/api";
import { blobTopicOf, type OperatorRecord, registryTopicOf, switchesTopicOf } from "@sidestream/registry";
import { submittedJobsIn } from "../submitted-job";

/** The names of consumer groups and topics: those of one job, or all those of a cluster. */
export interface Belongings {
  readonly groups: readonly string[];
  readonly topics: readonly string[];
}

/**
 * An operator's name has no dot, so such a topic belongs to exactly one job. No job may use one as a source or a sink.
 */
const OPERATOR_TOPIC = /^[a-z\d-]+\.(input|changelog)$/;
/**
 * Group names are ambiguous: "a.b.2" is either the operator "2" of the job "a.b", or the second group of the operator
 * "b" in the job "a".
 */
const GROUP = /^([a-z\d-]+(\.\d+)?|registry\.watch)$/;
const WATCH_GROUP = "registry.watch";

/**
 * Returns the job's groups and topics, including those that earlier releases left behind. The blob topic and the
 * registry come last, and are included only with `everything`.
 */
export function belongingsOf(
  name: string,
  operators: readonly OperatorRecord[],
  cluster: Belongings,
  { everything, keepsSwitches }: { readonly everything: boolean; readonly keepsSwitches: boolean },
): Belongings {
  const operatorTopics = cluster.topics.filter((topic) => OPERATOR_TOPIC.test(suffixIn(name, topic)));
  const jobTopics = [
    deadLetterTopicOf(name),
    ...(keepsSwitches ? [] : [switchesTopicOf(name)]),
    ...(everything ? [blobTopicOf(name), registryTopicOf(name)] : []),
  ];

  const otherJobs = submittedJobsIn(cluster.topics).filter((job) => job !== name);
  const isOwn = (group: string): boolean =>
    operators.some((record) => record.group === group) ||
    (GROUP.test(suffixIn(name, group)) &&
      (everything || suffixIn(name, group) !== WATCH_GROUP) &&
      !otherJobs.some((job) => GROUP.test(suffixIn(job, group))));
  return {
    groups: cluster.groups.filter(isOwn),
    topics: [...operatorTopics, ...jobTopics.filter((topic) => cluster.topics.includes(topic))],
  };
}

function suffixIn(job: string, name: string): string {
  const prefix = `sidestream.${job}.`;
  return name.startsWith(prefix) ? name.slice(prefix.length) : "";
}
