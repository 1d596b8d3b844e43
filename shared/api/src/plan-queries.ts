import type { CachedFile, ReferenceTopic } from "./cached-file";
import type { ErrorPolicy } from "./error-policy";
import type { Step } from "./graph";
import type { OperatorPlan, Plan, PlannedStep } from "./plan";
import {
  isCustomSource,
  readsTopic,
  type TopicSinkStep,
  type TopicSourceStep,
  writesTopic,
  writesVariable,
} from "./step-kinds";

/** A step and all the steps after it in the same operator. */
export function stepsOf(step: PlannedStep): PlannedStep[] {
  return [step, ...step.next.flatMap(stepsOf)];
}

export function allStepsOf(plan: Plan): PlannedStep[] {
  return plan.operators.flatMap(({ head }) => stepsOf(head));
}

export function topicSourcesOf(plan: Plan): TopicSourceStep[] {
  return plan.operators.map(({ head }) => head.step).filter(readsTopic);
}

export function topicSinksOf(plan: Plan): TopicSinkStep[] {
  return allStepsOf(plan)
    .map(({ step }) => step)
    .filter(writesTopic);
}

/** The users' topics that the job reads, as a stream or as reference data. */
export function topicsReadBy(plan: Plan): ReferenceTopic[] {
  return [...topicSourcesOf(plan), ...referenceTopicsOf(plan)];
}

/** The topics that an operator's results go to, whether internal or the user's. */
export function outputTopicsOf({ head }: OperatorPlan): string[] {
  return stepsOf(head).flatMap(({ step, outputs }) => [
    ...outputs.map(({ topic }) => topic),
    ...(writesTopic(step) ? [step.topic] : []),
  ]);
}

/** The topics that the job reads and does not itself write. */
export function outsideInputsOf(plan: Plan): string[] {
  const written = new Set(topicSinksOf(plan).map(({ topic }) => topic));
  return topicsReadBy(plan)
    .map(({ topic }) => topic)
    .filter((topic) => !written.has(topic));
}

/** The topics of topic tables and of connected streams. */
export function referenceTopicsOf(plan: Plan): ReferenceTopic[] {
  return [
    ...plan.topicTables.values(),
    ...allStepsOf(plan).flatMap(({ step }) => ("side" in step && "topic" in step.side ? [step.side] : [])),
  ];
}

export function isTableTopic(plan: Plan, topic: string): boolean {
  return [...plan.topicTables.values()].some((table) => table.topic === topic);
}

export function watchedFilesOf(plan: Plan): CachedFile[] {
  return plan.files.filter(({ watchMs }) => watchMs !== undefined);
}

/**
 * A custom source and the operator that collects a broadcast variable each run in one process, in no consumer group.
 */
export function joinsGroup({ head }: OperatorPlan): boolean {
  return !isCustomSource(head.step) && !writesVariable(head.step);
}

/** Whether the operator has a function, which could ask for any cached file or table. */
export function runsFunctions(operator: OperatorPlan): boolean {
  return stepsOf(operator.head).some(({ step }) => "fn" in step || shapesWithContext(step));
}

/** A `key` function counts only if it declares the context, so that an operator which needed no sidecar still needs none. */
function shapesWithContext(step: Step): boolean {
  if (step.kind !== "toTopic") return step.kind === "toComputedTopic";
  const { keyOf, headersOf, timestamp, isTombstone } = step;
  return (keyOf?.length ?? 0) > 1 || [headersOf, timestamp, isTombstone].some((own) => typeof own === "function");
}

/** The operators that read a user's topic and whose records reach this operator, which may be one of them. */
export function topicSourcesBehind(plan: Plan, operator: OperatorPlan): Array<{ name: string; step: TopicSourceStep }> {
  const { name, head, upstream } = operator;
  if (readsTopic(head.step)) return [{ name, step: head.step }];
  return plan.operators
    .filter((other) => upstream.includes(other.name))
    .flatMap((other) => topicSourcesBehind(plan, other));
}

/** The operator, and every operator that its results reach. */
export function operatorsFrom(plan: Plan, first: OperatorPlan): OperatorPlan[] {
  const reached = [first];
  for (const operator of plan.operators) {
    if (reached.some(({ name }) => operator.upstream.includes(name))) reached.push(operator);
  }
  return reached;
}

/** Whether a new version of a file changes what the operator does: it loads the version, or names it in its records. */
export function takesUpFiles(plan: Plan, operator: OperatorPlan): boolean {
  return (operator.followsVersionSets ? operatorsFrom(plan, operator) : [operator]).some(runsFunctions);
}

/** The names of the artifacts that the operator loads. */
export function artifactNamesOf(plan: Plan, operator: OperatorPlan): string[] {
  return [...(runsFunctions(operator) ? plan.files.map(({ name }) => name) : []), ...operator.variables];
}

/** How the artifact's versions must be prepared for this job to use them. */
export function preparationIn(plan: Plan, name: string): string {
  return plan.files.find((file) => file.name === name)?.preparation ?? "";
}

/** Whether the operator reads from a sidecar's folder. */
export function needsArtifacts(plan: Plan, operator: OperatorPlan): boolean {
  return artifactNamesOf(plan, operator).length > 0;
}

/** Whether the operator's input affects keyed state, in this operator or in one downstream. */
export function reachesState(plan: Plan, { name, changelogTopic }: OperatorPlan): boolean {
  const isReachedVia = (next: OperatorPlan): boolean => next.upstream.includes(name) && reachesState(plan, next);
  return changelogTopic !== undefined || plan.operators.some(isReachedVia);
}

/** The operators that can write dead letters. */
export function deadLettersOf(plan: Plan): OperatorPlan[] {
  return plan.operators.filter(
    (operator) =>
      operator.inputTopic !== undefined && policiesOf(operator).some(({ action }) => action === "dead-letter"),
  );
}

/**
 * The error policies that can apply in an operator: those of its own steps, and those of the downstream steps whose
 * `keyBy` functions it runs.
 */
export function policiesOf({ head }: OperatorPlan): ErrorPolicy[] {
  const keyed = stepsOf(head).flatMap(({ outputs }) => outputs.filter(({ routing }) => routing.kind === "key"));
  return [...stepsOf(head), ...keyed.map(({ target }) => target)].map(({ onError }) => onError);
}

/** A user's topic from which a broadcast variable is computed, if there is one. */
export function topicBehind({ operators }: Plan, variable: string): string | undefined {
  const search = ({ head: { step }, upstream }: OperatorPlan): string[] =>
    readsTopic(step) ? [step.topic] : operators.filter(({ name }) => upstream.includes(name)).flatMap(search);
  return operators
    .filter(({ head: { step } }) => writesVariable(step) && step.variable === variable)
    .flatMap(search)[0];
}
