import { inputTopicOf } from "@sidestream/api";
import { quoteAll } from "@sidestream/base";
import type { OperatorRecord, Outline } from "@sidestream/registry";
import type { GraphEdge, GraphNode, GraphView } from "./views";

/** Without an operator's outline, only what it reads is known. No edge is ever guessed. */
export function graphOf(
  job: string,
  records: readonly OperatorRecord[],
  outlineOf: (record: OperatorRecord) => Outline | undefined,
): GraphView {
  const nodes = new Map<string, GraphNode>();
  const edges = new Map<string, GraphEdge>();
  const node = (kind: GraphNode["kind"], name: string): string => {
    const id = `${kind}/${name}`;
    nodes.set(id, { id, kind, name });
    return id;
  };
  const join = (from: string, to: string, isReference: boolean = false): void =>
    void edges.set(JSON.stringify([from, to]), { from, to, isReference });
  const internalReaders = new Map(records.map(({ name }) => [inputTopicOf(job, name), name]));

  for (const record of records) {
    const { name, inputTopic, uses, publishes } = record;
    const own = outlineOf(record);
    const operator = node("operator", name);
    if (inputTopic !== null && !internalReaders.has(inputTopic)) join(node("topic", inputTopic), operator);
    else if (inputTopic !== null && !own) join(node("internal topic", inputTopic), operator);
    if (publishes !== null) join(operator, node("broadcast variable", publishes), true);
    for (const variable of uses) join(node("broadcast variable", variable), operator, true);
    for (const upstream of own?.upstream ?? []) join(node("operator", upstream), operator);
    for (const topic of own?.outputTopics ?? []) {
      const reader = records.find((other) => other.name === internalReaders.get(topic));
      if (!reader) join(operator, node("topic", topic));
      else if (!outlineOf(reader)) join(operator, node("internal topic", topic));
    }
    for (const topic of own?.connectedTopics ?? []) join(node("topic", topic), operator, true);
    if (own?.hasComputedTopics) join(operator, node("computed topics", name));
  }
  return {
    nodes: [...nodes.values()],
    edges: [...edges.values()],
    note: noteOn(records.filter((record) => !outlineOf(record))),
  };
}

function noteOn(unknown: readonly OperatorRecord[]): string | null {
  if (unknown.length === 0) return null;
  return (
    `The steps and outputs of ${quoteAll(unknown.map(({ name }) => name))} are left out, because an older Sidestream ` +
    "submitted the job. The next submit records them."
  );
}
