/// <reference types="node" preserve="true" />
// Everything that `import ... from "sidestream"` provides. Later Sidestream versions must keep all of it working.
export type {
  BatchSinkOptions,
  BroadcastReadContext,
  BroadcastWriteContext,
  CachedFileOptions,
  CallOptions,
  ChangeTableOptions,
  CustomSourceOptions,
  DataSink,
  DataStream,
  DistributedCache,
  EnvironmentOptions,
  ErrorOptions,
  FileTableOptions,
  KafkaRecord,
  KeyedContext,
  KeyedStream,
  MapState,
  MetricGroup,
  RangeTableHandle,
  RecordHeaders,
  ResourceHandle,
  ResourceOptions,
  RuntimeContext,
  StateOptions,
  TableChecks,
  TableHandle,
  TopicSinkOptions,
  TopicSourceOptions,
  TopicTableOptions,
  ValueState,
} from "@sidestream/api";
export {
  BroadcastProcessFunction,
  RichFilterFunction,
  RichFlatMapFunction,
  RichMapFunction,
  RichProcessFunction,
  RichReduceFunction,
  RichSinkFunction,
} from "@sidestream/api";
export type { CsvOptions, TextOptions } from "@sidestream/files";
export {
  type AvroOptions,
  avro,
  bytes,
  ExactNumber,
  type Format,
  int32,
  int64,
  type JsonOptions,
  json,
  type ProtobufOptions,
  type PublicCodec as Codec,
  type PublicCodecContext as CodecContext,
  protobuf,
  text,
} from "@sidestream/formats";
export type { JobResult } from "@sidestream/runtime";
export type { LookupTable, RangeTable, Table, TableKey } from "@sidestream/tables";
export { type ExecuteOptions, StreamEnvironment } from "./stream-environment";
