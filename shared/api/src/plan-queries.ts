import type { Step } from "./graph";
import type { Plan, PlannedStep } from "./plan";

/** A step and all that are chained after it. */
export function stepsOf(step: PlannedStep): PlannedStep[] {
  return [step, ...step.next.flatMap(stepsOf)];
}

export function topicSourcesOf(plan: Plan): Array<Step & { kind: "fromTopic" }> {
  return plan.operators.map(({ head }) => head.step).filter((step) => step.kind === "fromTopic");
}

export function topicSinksOf(plan: Plan): Array<Step & { kind: "toTopic" }> {
  return plan.operators
    .flatMap(({ head }) => stepsOf(head).map(({ step }) => step))
    .filter((step) => step.kind === "toTopic");
}

/** The topics that the job reads and does not itself write. */
export function outsideInputsOf(plan: Plan): string[] {
  const written = new Set(topicSinksOf(plan).map(({ topic }) => topic));
  return topicSourcesOf(plan)
    .map(({ topic }) => topic)
    .filter((topic) => !written.has(topic));
}
