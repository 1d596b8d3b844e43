export { ComputedTopics, hasComputedTopics, type TopicWriter } from "./computed-topics";
export { requireJobName, type ServiceDependencies, withKafka, withRegistry } from "./connect";
export { countDeadLetters, takeLetters, waitingLetters } from "./dead-letters/dead-letter-topic";
export { asFunctionsSawIt, readableLetter } from "./dead-letters/readable-letter";
export { replayLetters } from "./dead-letters/replay";
export { diffVersions } from "./inspect/diff-versions";
export { findVersion, findVersionPair } from "./inspect/find-version";
export { fileInDirectory, type LookupResult, lookUp, withRows } from "./inspect/look-up";
export { revealed } from "./inspect/revealed";
export { VersionContents } from "./inspect/version-contents";
export type { Sample, VersionDiff } from "./inspect/version-diff";
export { HeldBack } from "./publishing/held-versions";
export {
  type PublishRequest,
  publishOnRequest,
  type Rehearsal,
  rehearsePublish,
} from "./publishing/publish-on-request";
export { Publisher } from "./publishing/publisher";
export { readFile } from "./publishing/read-file";
export { rollBack } from "./publishing/rollback";
export { awaitUptake, type Uptake } from "./publishing/uptake";
export { watchSources } from "./publishing/watch";
export { overrideVersion } from "./replay/override";
export type { Belongings } from "./reset/belongings";
export { resetJob } from "./reset/reset";
export type { ResetPosition, Skipped } from "./reset/target";
export { type VersionStatus, versionStatuses } from "./status/artifact-versions";
export { type ArtifactStatus, type JobStatus, type OperatorStatus, statusOf } from "./status/job-status";
export { lastingTransactions } from "./status/lasting-transactions";
export { type LookupRate, lookupRates } from "./status/lookup-rates";
export { reportBadVersions } from "./status/version-gauges";
export { checkJob, submitJob } from "./submit/submit";
export { type SubmittedJob, withSubmittedJob } from "./submitted-job";
