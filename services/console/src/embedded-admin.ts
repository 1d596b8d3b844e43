import type { Log } from "@sidestream/log";
import type { Registry } from "@sidestream/registry";
import type { ShownJob } from "./job-reader";

type Admin = ShownJob["admin"];

/** Answers the one question that a job's status asks of Kafka's admin. An embedded group has at most one member. */
export function embeddedAdmin(log: Log, registry: Registry): Admin {
  const describeGroup: Admin["describeGroup"] = async (group) => {
    const topic = registry.job?.operators.find((record) => record.group === group)?.inputTopic;
    if (!topic || !(await log.hasMembers(group))) return { rebalancing: false, members: [] };
    const partitions = Array.from({ length: (await log.partitionCount(topic)) ?? 0 }, (_, partition) => partition);
    return { rebalancing: false, members: [{ id: group, host: "this process", partitions: { [topic]: partitions } }] };
  };
  return { describeGroup };
}
