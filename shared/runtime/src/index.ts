export { type CodecOwner, codecFor } from "./codecs";
export { type JobResult, runInProcess } from "./in-process";
export { runOperator } from "./operator/operator";
export { Publisher, readFile } from "./publishing/publisher";
export { rollBack } from "./publishing/rollback";
export { watchSources } from "./publishing/watch";
export { LoadedArtifacts } from "./reference/reference-data";
export { Outbox, writeText } from "./steps/outbox";
export { submitJob } from "./submit/submit";
