export { assignPartitions } from "./assign";
export { EmbeddedLog } from "./embedded/embedded-log";
export {
  type Append,
  type Assignment,
  CLAIM_RECORD,
  type Claim,
  type Commit,
  type EpochAt,
  Fenced,
  type GroupMember,
  type LeaderEpochs,
  type Log,
  MembershipLapsed,
  NotAuthorized,
  type OffsetAtTime,
  type OpenTransaction,
  type PartitionRange,
  type Positions,
  type Reader,
  type ReadSoFar,
  type TimestampLimits,
  type TopicSpec,
  type TopicState,
  type Transactions,
} from "./log";
export { Outbox } from "./outbox";
export { partitionForKey } from "./partitioner";
export { Prefetcher } from "./prefetcher";
export {
  describeOpenTransaction,
  logTruncated,
  missingTopic,
  OffsetOutOfRange,
  offsetOutOfRange,
  recordTooLarge,
  resetOffsetsCommand,
  topicReplaced,
} from "./problems";
export { readRange } from "./read-range";
export { Batch } from "./records/batch";
export { takeBuffer } from "./records/buffer-pool";
export { hasHeaders, headerByte, NO_PACKED_HEADERS, packHeaders, unpackHeaders } from "./records/headers";
export { PackedRecords, unpackBodies } from "./records/packed-records";
export {
  DEFAULT_RECORD_LIMIT,
  type Header,
  type LogRecord,
  type NewRecord,
  NO_HEADERS,
  recordSize,
} from "./records/record";
export type { BatchBody, FetchedRecord, RecordCursor } from "./records/record-cursor";
export {
  headersAfter,
  REPLAY_HEADER,
  SOURCE_HEADER,
  SourceHeader,
  SourceHeaderWriter,
  sourceName,
  sourceSetId,
  sourceTimestamp,
  withoutSetId,
} from "./records/source-header";
export { NO_BYTES, Span } from "./records/span";
