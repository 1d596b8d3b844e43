import {
  codeOf,
  layoutOf,
  type OperatorPlan,
  outputTopicsOf,
  type Plan,
  type PlannedStep,
  stepsOf,
  takesUpFiles,
} from "@sidestream/api";
import type { JobDetails, Outline } from "@sidestream/registry";
import { checksRecordOf, hasChecks } from "../publishing/check-rules";

/** What commands that lack the job's file need to know of it. */
export function detailsOf(plan: Plan): JobDetails {
  return {
    checks: plan.files.filter(hasChecks).map(checksRecordOf),
    outlines: plan.operators.map((operator) => outlineOf(plan, operator)),
  };
}

function outlineOf(plan: Plan, operator: OperatorPlan): Outline {
  const steps = stepsOf(operator.head);
  return {
    name: operator.name,
    layout: layoutOf(operator),
    code: codeOf(operator),
    takesUpFiles: takesUpFiles(plan, operator),
    upstream: operator.upstream,
    outputTopics: outputTopicsOf(operator),
    hasComputedTopics: steps.some(({ step }) => step.kind === "toComputedTopic"),
    connectedTopics: steps.flatMap(({ step }) => ("side" in step && "topic" in step.side ? [step.side.topic] : [])),
    steps: steps.map(titleOf),
  };
}

function titleOf({ label, step }: PlannedStep): string {
  const kind = step.kind === "toComputedTopic" ? "toTopic" : step.kind;
  return label === step.kind ? kind : `${kind} "${label}"`;
}
