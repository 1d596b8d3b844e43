export {
  type BroadcastHandlers,
  BroadcastProcessFunction,
  type BroadcastReadContext,
  type BroadcastWriteContext,
  type Side,
} from "./broadcast-state";
export {
  type CachedFile,
  type CachedFileOptions,
  type FileTableOptions,
  preparationOf,
  type ReferenceTopic,
  type ResourceFunctions,
  type ResourceHandle,
  type ResourceOptions,
  type TableHandle,
} from "./cached-file";
export type { BatchSinkOptions, CallOptions } from "./call-options";
export { concurrencyOf } from "./call-options";
export { checkOptions, checkTopic, checkUsersTopic } from "./checks";
export { type CodecDependencies, codecFor } from "./codecs";
export { isLoadingForCommand, loadForCommand } from "./command-loading";
export type {
  DistributedCache,
  KafkaRecord,
  KeyedContext,
  MetricGroup,
  RecordHeaders,
  RuntimeContext,
} from "./context";
export type { DataSink, DataStream, KeyedStream } from "./data-stream";
export { backoffOf, type ErrorOptions, FAIL, isTolerant } from "./error-policy";
export * from "./functions";
export type { CallLimits, Graph, KeyOf, RecordShaping, SourceFunction, Step } from "./graph";
export { type CustomSourceOptions, type EnvironmentOptions, GraphBuilder, graphOf } from "./graph-builder";
export { jobFolderOf, noteJobFolder } from "./job-folder";
export { deadLetterTopicOf, groupOf, inputTopicOf } from "./names";
export type { OperatorPlan, Output, Plan, PlannedStep } from "./plan";
export { codeOf, isBounded, layoutOf, pipelinesOf } from "./plan-digests";
export {
  allStepsOf,
  deadLettersOf,
  isTableTopic,
  joinsGroup,
  needsArtifacts,
  outputTopicsOf,
  outsideInputsOf,
  policiesOf,
  reachesState,
  referenceTopicsOf,
  runsFunctions,
  stepsOf,
  topicBehind,
  topicSinksOf,
  topicSourcesBehind,
  topicSourcesOf,
  topicsReadBy,
  watchedFilesOf,
} from "./plan-queries";
export { planJob } from "./planner";
export type { RangeTableHandle } from "./range-table";
export type { MapState, StateOptions, ValueState } from "./state";
export { readsTopic, traitsOf } from "./step-kinds";
export type { TopicSinkOptions } from "./topic-steps";
export { type TopicSourceOptions, whyNoUsersTopic } from "./topic-steps";
export type { ChangeTableOptions, TableTopic, TopicTableOptions } from "./topic-table";
export type { TableChecks, VersionChecks } from "./version-checks";
