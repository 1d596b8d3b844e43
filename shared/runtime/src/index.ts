export { type JobResult, runInProcess } from "./in-process";
export { runOperator } from "./operator/operator";
export { runsFunctions } from "./operator/reference-data";
export { Outbox, writeText } from "./steps/outbox";
export { submitJob } from "./submit/submit";
export { VariableStore } from "./variables/variable-store";
