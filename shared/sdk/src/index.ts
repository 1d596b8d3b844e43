// Everything that `import ... from "sidestream"` gives. What is listed here stays working in later releases.
export type {
  CachedFileOptions,
  CustomSourceOptions,
  DataSink,
  DataStream,
  DistributedCache,
  EnvironmentOptions,
  KeyedContext,
  KeyedStream,
  MetricGroup,
  RuntimeContext,
  TopicSinkOptions,
  TopicSourceOptions,
} from "@sidestream/api";
export {
  RichFilterFunction,
  RichFlatMapFunction,
  RichMapFunction,
  RichProcessFunction,
  RichReduceFunction,
  RichSinkFunction,
} from "@sidestream/api";
export { avro, bytes, type CsvOptions, type Format, json, text } from "@sidestream/formats";
export type { JobResult } from "@sidestream/runtime";
export { type ExecuteOptions, StreamEnvironment } from "./stream-environment";
