export {
  type BroadcastHandlers,
  BroadcastProcessFunction,
  type BroadcastReadContext,
  type BroadcastWriteContext,
  type Side,
} from "./broadcast-state";
export type { CachedFile, CachedFileOptions, FileTableOptions, ReferenceTopic, TableHandle } from "./cached-file";
export { checkOptions } from "./checks";
export { isLoadingForCommand, loadForCommand } from "./command-loading";
export type { DistributedCache, KeyedContext, MetricGroup, RuntimeContext } from "./context";
export type { ConnectedStream, DataSink, DataStream, KeyedStream, TopicSinkOptions } from "./data-stream";
export * from "./functions";
export type { Graph, KeyOf, Routing, SourceFunction, Step, UserFunction } from "./graph";
export {
  type CustomSourceOptions,
  type EnvironmentOptions,
  GraphBuilder,
  graphOf,
  type TopicSourceOptions,
} from "./graph-builder";
export { groupOf, inputTopicOf } from "./names";
export type { OperatorPlan, Output, Plan, PlannedStep } from "./plan";
export {
  needsArtifacts,
  outsideInputsOf,
  referenceTopicsOf,
  runsFunctions,
  stepsOf,
  topicSinksOf,
  topicSourcesOf,
} from "./plan-queries";
export { planJob } from "./planner";
