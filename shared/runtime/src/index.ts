export { type InProcessDependencies, runInProcess, type StartedJob } from "./in-process/in-process";
export { type JobResult, tableCountsOf } from "./in-process/job-result";
export { runOperator } from "./operator/operator";
export { type IndexSource, LoadedArtifacts } from "./reference/loaded-artifacts";
