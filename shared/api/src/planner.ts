import { quoteAll } from "@sidestream/base";
import type { Graph, GraphNode, Step } from "./graph";
import { ancestry, endsOf, orderNodes } from "./graph-order";
import { changelogTopicOf, groupOf, inputTopicOf } from "./names";
import type { OperatorPlan, Output, Plan, PlannedStep } from "./plan";
import { asReplayable } from "./plan-replay";
import { groupSteps, type NamedStepGroup, nameStepGroups, sameParallelism } from "./step-groups";
import { isCustomSource, keepsState, readsTopic, writesTopic } from "./step-kinds";

/** Turns a graph into operators and topics. It is pure, so every process of a job arrives at the same plan. */
export function planJob(graph: Graph, baseDir: string): Plan {
  const nodes = orderNodes(graph);
  const stepGroups = nameStepGroups(groupSteps(graph, nodes));
  const plan: Plan = {
    job: graph.name,
    baseDir,
    defaultParallelism: graph.parallelism,
    files: [...graph.files.values()],
    topicTables: graph.topicTables,
    guarantee: graph.guarantee,
    stampVersions: graph.stampVersions,
    replayable: false,
    operators: stepGroups.map((stepGroup) => planOperator(graph, stepGroup, stepGroups)),
    warnings: findWarnings(graph, nodes, stepGroups),
  };
  return graph.replayable ? asReplayable(plan) : plan;
}

function planOperator(
  { name: job, onError, files }: Graph,
  stepGroup: NamedStepGroup,
  stepGroups: readonly NamedStepGroup[],
): OperatorPlan {
  const { name, head, parallelism } = stepGroup;
  const identify = (node: GraphNode): Output["target"] => ({
    label: node.name ?? node.step.kind,
    onError: node.onError ?? onError,
  });
  const outputsOf = (node: GraphNode): Output[] =>
    stepGroups.flatMap((target) =>
      target.head.inputs
        .filter(({ from }) => from === node)
        .map(({ routing }) => ({
          operator: target.name,
          topic: inputTopicOf(job, target.name),
          target: identify(target.head),
          routing:
            routing.kind === "forward" && !sameParallelism(parallelism, target.parallelism)
              ? { kind: "rescale" as const }
              : routing,
        })),
    );
  const planStep = (node: GraphNode): PlannedStep => ({
    ...identify(node),
    step: node.step,
    variables: [...node.variables.keys()],
    side: (node.side ?? []).map((own) => identify({ ...own, onError: own.onError ?? node.onError })),
    next: stepGroup.nodes.filter((other) => other.inputs[0]?.from === node).map(planStep),
    outputs: outputsOf(node),
  });
  return {
    name,
    group: groupOf(job, name),
    head: planStep(head),
    inputTopic: topicReadBy(head.step, inputTopicOf(job, name)),
    changelogTopic: keepsState(head.step) ? changelogTopicOf(job, stepGroup.headName) : undefined,
    parallelism,
    upstream: stepGroups
      .filter((other) => head.inputs.some(({ from }) => other.nodes.includes(from)))
      .map((other) => other.name),
    variables: [...new Set(stepGroup.nodes.flatMap((node) => [...node.variables.keys()]))],
    resources: new Map([...files].flatMap(([own, { resource }]) => (resource ? [[own, resource]] : []))),
    ends: endsOf(head),
    followsVersionSets: false,
  };
}

function topicReadBy(head: Step, internalTopic: string): string | undefined {
  if (readsTopic(head)) return head.topic;
  return isCustomSource(head) ? undefined : internalTopic;
}

function findWarnings(graph: Graph, nodes: readonly GraphNode[], stepGroups: readonly NamedStepGroup[]): string[] {
  const warnings: string[] = [];
  const unused = graph.nodes
    .filter((node) => !nodes.includes(node) && !graph.runInPlace.has(node))
    .map((node) => node.name ?? node.step.kind);
  if (unused.length > 0) warnings.push(`These steps lead to no sink and will not run: ${quoteAll(unused)}.`);
  const written = nodes.flatMap(({ step }) => (writesTopic(step) ? [step.topic] : []));
  for (const { step } of nodes) {
    if (!readsTopic(step) || !written.includes(step.topic)) continue;
    const effect = step.bounded ? "reads only what it held before the run" : "will not end by itself";
    warnings.push(
      `The job both writes and reads the topic "${step.topic}", and ${effect}. To pass records on, use the stream itself.`,
    );
  }
  const lasting = new Set(nodes.filter((node) => endsOf(node) === "never").flatMap((node) => [...ancestry(node)]));
  const numbered = stepGroups.filter((stepGroup) => stepGroup.numbered && lasting.has(stepGroup.head));
  if (numbered.length > 0) {
    warnings.push(
      `These operators are named by their position: ${quoteAll(numbered.map(({ headName }) => headName))}. Adding a step ` +
        "before them would hand their topics and state to another, so give the first step of each operator a name().",
    );
  }
  return warnings;
}
