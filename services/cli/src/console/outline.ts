import { codeOf, layoutOf, outputTopicsOf, type Plan, stepsOf } from "@sidestream/api";
import type { Outline } from "@sidestream/console";
import { stepTitle } from "../plan/plan-words";

/** What the console draws of a job beyond what the registry records. */
export function outlineOf(plan: Plan): Outline {
  return plan.operators.map((operator) => {
    const steps = stepsOf(operator.head);
    return {
      name: operator.name,
      layout: layoutOf(operator),
      code: codeOf(operator),
      upstream: operator.upstream,
      outputTopics: outputTopicsOf(operator),
      steps: steps.map(stepTitle),
      connectedTopics: steps.flatMap(({ step }) => ("side" in step && "topic" in step.side ? [step.side.topic] : [])),
      hasComputedTopics: steps.some(({ step }) => step.kind === "toComputedTopic"),
    };
  });
}
