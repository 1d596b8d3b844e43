import { quoteAll, SidestreamError } from "@sidestream/base";
import type { CachedFile } from "./cached-file";
import type { OperatorPlan, Plan } from "./plan";
import { joinsGroup, operatorsFrom, referenceTopicsOf, stepsOf, topicSourcesOf } from "./plan-queries";
import { isSink, readsTopic, writesVariable } from "./step-kinds";

/** Applies the option `replayable` to a plan, and warns of the parts of the job that a replay cannot repeat. */
export function asReplayable(plan: Plan): Plan {
  // A broadcast variable is itself a version. Computing a new one from old versions would defeat its purpose.
  const feedsVariable = (operator: OperatorPlan): boolean =>
    operatorsFrom(plan, operator).some(({ head }) => writesVariable(head.step));
  const operators = plan.operators.map((operator) => ({
    ...operator,
    followsVersionSets: joinsGroup(operator) && !feedsVariable(operator),
  }));
  const replayable = { ...plan, replayable: true, operators, files: plan.files.map(withSnapshot) };
  return { ...replayable, warnings: [...plan.warnings, ...findGaps(replayable)] };
}

function withSnapshot(file: CachedFile): CachedFile {
  if (file.keepsCopy) return { ...file, snapshot: true };
  throw new SidestreamError(
    `"${file.name}" has snapshot: false, but a replayable job needs Kafka to keep its old versions. Remove one of the two options.`,
  );
}

function findGaps(plan: Plan): string[] {
  const hasSink = ({ head }: OperatorPlan): boolean => stepsOf(head).some(({ step }) => isSink(step));
  const unlogged = plan.operators.filter(
    (operator) =>
      operator.upstream.length === 0 &&
      !(operator.followsVersionSets && readsTopic(operator.head.step)) &&
      operatorsFrom(plan, operator).some(hasSink),
  );
  const topics = new Set(referenceTopicsOf(plan).map(({ topic }) => topic));
  const gaps: string[] = [];
  if (unlogged.length > 0) {
    gaps.push(
      `The job is replayable, but no versions are logged for the records of ${quoteAll(unlogged.map(({ name }) => name))}, ` +
        "so a replay gives them the current versions. Versions are logged only for a fromTopic() that feeds no broadcast variable.",
    );
  }
  if (topics.size > 0) {
    gaps.push(
      `The job is replayable, but topic tables and broadcast state have no versions. A replay sees what ${quoteAll(topics)} ` +
        "hold at that time, not what the first run saw.",
    );
  }
  const read = topicSourcesOf(plan).map(({ topic }) => topic);
  const readTwice = new Set(read.filter((topic, index) => read.indexOf(topic) < index));
  if (readTwice.size > 0) {
    gaps.push(
      `The job is replayable, but has several fromTopic() calls for ${quoteAll(readTwice)}. Each chooses versions on its own, ` +
        "so they may give one record different versions. Call fromTopic() once, and use that stream several times.",
    );
  }
  return gaps;
}
