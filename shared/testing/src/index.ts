/// <reference types="node" preserve="true" />
// Everything that `import ... from "sidestream/testing"` provides. Later Sidestream versions must keep all of it
// working.
export type { DeadLetter, InputRecord, OutputRecord, RecordKey } from "./records";
export type { ArtifactContent } from "./stand-ins";
export { type StartOptions, startJob } from "./start-job";
export type { FeedOptions, PublishOptions, TestJob } from "./test-job";
