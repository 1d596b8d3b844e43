import { type CachedFile, type OperatorPlan, type Plan, type PlannedStep, stepsOf } from "@sidestream/api";
import { blobTopicOf, registryTopicOf } from "@sidestream/registry";
import { loadJob } from "./load-job";

export async function showPlan(job: string, { json, helm }: { json?: boolean; helm?: boolean }): Promise<void> {
  const { plan, path } = await loadJob(job);
  for (const warning of plan.warnings) process.stderr.write(`warning: ${warning}\n`);
  if (helm) process.stdout.write(`${(await import("./helm-values.js")).helmValues(plan, path)}\n`);
  else process.stdout.write(`${json ? JSON.stringify(asData(plan), undefined, 2) : asText(plan)}\n`);
}

function asData(plan: Plan): object {
  return {
    job: plan.job,
    registryTopic: registryTopicOf(plan.job),
    blobTopic: blobTopicOf(plan.job),
    files: plan.files.map(({ name, uri, executable }) => ({ name, source: withoutSecrets(uri), executable })),
    operators: plan.operators.map(({ head, ...operator }) => ({
      ...operator,
      steps: stepsOf(head).map(({ label }) => label),
      outputTopics: stepsOf(head).flatMap(({ step, outputs }) => [
        ...outputs.map(({ topic }) => topic),
        ...(step.kind === "toTopic" ? [step.topic] : []),
      ]),
    })),
  };
}

function asText(plan: Plan): string {
  const artifacts = [
    ...plan.files.map(describeFile),
    ...[...plan.topicTables].map(
      ([name, { topic, format }]) => `  ${name}: table of the topic ${topic}, as ${format.name}`,
    ),
    ...plan.operators.flatMap(({ name, head: { step } }) =>
      step.kind === "broadcastVariable" ? [`  ${step.variable}: broadcast variable, sealed by ${name}`] : [],
    ),
  ];
  return [
    `Job ${plan.job} (${plan.guarantee})\n  registry  ${registryTopicOf(plan.job)}\n  blobs     ${blobTopicOf(plan.job)}`,
    ...plan.operators.map(describeOperator),
    ...(artifacts.length > 0 ? [["Artifacts", ...artifacts].join("\n")] : []),
  ].join("\n\n");
}

function describeFile({ name, uri, preparation, executable, snapshot, watchMs }: CachedFile): string {
  const { table, extract } = JSON.parse(preparation || "{}") as { table?: object; extract?: boolean };
  const traits = [
    extract && "extracted",
    executable && "executable",
    snapshot && "snapshot",
    watchMs && `watched every ${watchMs} ms`,
  ];
  return [`  ${name}: ${table ? "table" : "cached"} from ${withoutSecrets(uri)}`, ...traits.filter(Boolean)].join(", ");
}

function describeOperator({ name, group, parallelism, inputTopic, changelogTopic, head, ends }: OperatorPlan): string {
  const width =
    typeof parallelism === "number"
      ? `parallelism ${parallelism}`
      : `one subtask for each partition of ${parallelism.ofTopic}`;
  const consumes = inputTopic !== undefined && head.step.kind !== "broadcastVariable";
  return [
    `Operator ${name} (${width}${ends === "always" ? ", bounded" : ""})`,
    ...(consumes ? [`  group     ${group}`] : []),
    ...(inputTopic ? [`  reads     ${inputTopic}`] : []),
    ...(changelogTopic ? [`  state     ${changelogTopic}`] : []),
    ...describeStep(head).map((line, index) => `  ${index === 0 ? "steps   " : "        "}  ${line}`),
  ].join("\n");
}

function describeStep({ label, step, onError, variables, next, outputs }: PlannedStep): string[] {
  const details = [
    ...(label === step.kind ? [] : [`"${label}"`]),
    ...("topic" in step ? [`${step.topic} as ${step.format.name}`] : []),
    ...(step.kind === "connect" && "topic" in step.side ? [`with the topic ${step.side.topic}`] : []),
    ...("uri" in step ? [withoutSecrets(step.uri)] : []),
    ...(onError.retries > 0 ? [`retried ${onError.retries} times`] : []),
    ...(onError.action === "fail" ? [] : [`on error: ${onError.action}`]),
    ...(variables.length > 0 ? [`with ${variables.join(", ")}`] : []),
  ];
  const branches = [
    ...outputs.map(({ operator, routing }) => [`to operator ${operator} (${routing.kind})`]),
    ...next.map(describeStep),
  ];
  const lines =
    branches.length > 1
      ? branches.flatMap((branch) => branch.map((line, index) => `${index === 0 ? "- " : "  "}${line}`))
      : branches.flat();
  return [[step.kind, ...details].join(" "), ...lines];
}

function withoutSecrets(uri: string): string {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(uri) ? uri.replace(/\/\/[^/]*@/, "//").replace(/\?.*/s, "") : uri;
}
