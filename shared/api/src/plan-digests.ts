import { digestOf } from "@sidestream/base";
import { digestTextOf } from "@sidestream/formats";
import type { OperatorPlan, Plan } from "./plan";
import { outputTopicsOf, policiesOf, runsFunctions, stepsOf } from "./plan-queries";

/** The layout carries this mark because the job's record cannot gain a field while Sidestream 0.1.0 must read it. */
const REPLAYABLE_LAYOUT = "+replayable";

/**
 * A digest of the topics and variables that submit must prepare for an operator. Editing a function does not change it.
 */
export function layoutOf(operator: OperatorPlan): string {
  const { inputTopic, changelogTopic, upstream, variables } = operator;
  const written = outputTopicsOf(operator);
  if (policiesOf(operator).some(({ action }) => action === "dead-letter")) written.push("dead letters");
  const digest = digestOf(inputTopic, changelogTopic, upstream.toSorted(), variables.toSorted(), written.toSorted());
  return operator.followsVersionSets ? digest + REPLAYABLE_LAYOUT : digest;
}

/** Whether a submitted operator with this layout belongs to a replayable job. */
export function isReplayableLayout(layout: string): boolean {
  return layout.endsWith(REPLAYABLE_LAYOUT);
}

/** Groups the operators that internal topics connect, upstream first. A pipeline restarts as a whole or not at all. */
export function pipelinesOf(plan: Plan): OperatorPlan[][] {
  let pipelines: OperatorPlan[][] = [];
  for (const operator of plan.operators) {
    const feeding = pipelines.filter((pipeline) => pipeline.some(({ name }) => operator.upstream.includes(name)));
    pipelines = [...pipelines.filter((pipeline) => !feeding.includes(pipeline)), [...feeding.flat(), operator]];
  }
  return pipelines;
}

export function isBounded(pipeline: readonly OperatorPlan[]): boolean {
  return pipeline.every(({ ends }) => ends === "always");
}

/**
 * A digest of the source text of an operator's functions, and of the `load` of each resource. It misses a change in
 * code that they call.
 */
export function codeOf(operator: OperatorPlan): string {
  const textOf = (part: unknown, depth: number = 0): unknown => {
    if (typeof part === "function") return digestTextOf(part);
    return depth < 6 && typeof part === "object" && part !== null
      ? Object.values(part).map((inner) => textOf(inner, depth + 1))
      : null;
  };
  const withFunctions = stepsOf(operator.head).map(({ step, outputs }) => [
    "elements" in step ? null : step,
    outputs.map(({ routing }) => routing),
  ]);
  const loads = runsFunctions(operator) ? [...operator.resources.values()].map(({ load }) => digestTextOf(load)) : [];
  return digestOf(textOf(withFunctions), ...loads);
}
