// The registry has each operator's input topic and broadcast variables, but not what an operator writes to. Those edges
// come from the job's file, and only where its digests show that the file describes the submitted operator.
import { inputTopicOf } from "@sidestream/api";
import { quoteAll } from "@sidestream/base";
import type { OperatorRecord } from "@sidestream/registry";
import type { GraphEdge, GraphNode, GraphView } from "./views";

/** What the job's file says about an operator. */
export interface OperatorOutline extends Pick<OperatorRecord, "name" | "layout" | "code"> {
  /** The `layout` digest covers these two. */
  readonly upstream: readonly string[];
  readonly outputTopics: readonly string[];
  /** These are trusted only if the `code` digest matches too. */
  readonly steps: readonly string[];
  readonly connectedTopics: readonly string[];
  readonly hasComputedTopics: boolean;
}

export type Outline = readonly OperatorOutline[];

/** Returns as much of the operator's outline as is true of the submitted operator. */
export function trustedOutline(record: OperatorRecord, outline: Outline | undefined): OperatorOutline | undefined {
  const own = outline?.find(({ name, layout }) => name === record.name && layout === record.layout);
  return own && own.code !== record.code ? { ...own, steps: [], connectedTopics: [], hasComputedTopics: false } : own;
}

export function graphOf(job: string, records: readonly OperatorRecord[], outline: Outline | undefined): GraphView {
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
    const own = trustedOutline(record, outline);
    const operator = node("operator", name);
    if (inputTopic !== null && !internalReaders.has(inputTopic)) join(node("topic", inputTopic), operator);
    else if (inputTopic !== null && !own) join(node("internal topic", inputTopic), operator);
    if (publishes !== null) join(operator, node("broadcast variable", publishes), true);
    for (const variable of uses) join(node("broadcast variable", variable), operator, true);
    for (const upstream of own?.upstream ?? []) join(node("operator", upstream), operator);
    for (const topic of own?.outputTopics ?? []) {
      const reader = records.find((other) => other.name === internalReaders.get(topic));
      if (!reader) join(operator, node("topic", topic));
      else if (!trustedOutline(reader, outline)) join(operator, node("internal topic", topic));
    }
    for (const topic of own?.connectedTopics ?? []) join(node("topic", topic), operator, true);
    if (own?.hasComputedTopics) join(operator, node("computed topics", name));
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()], note: noteOn(records, outline) };
}

function noteOn(records: readonly OperatorRecord[], outline: Outline | undefined): string | null {
  if (!outline)
    return "Kafka records what each operator reads, but not where it writes. To see the outputs and steps, give the console the job's file.";
  const differing = records.filter((record) => trustedOutline(record, outline)?.code !== record.code);
  return differing.length === 0
    ? null
    : `The job's file differs from the submitted job in ${quoteAll(differing.map(({ name }) => name))}, so some steps and edges are left out.`;
}
