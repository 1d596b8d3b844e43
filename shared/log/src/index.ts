export { assignPartitions } from "./assign";
export { EmbeddedLog } from "./embedded-log";
export * from "./log";
export { partitionForKey } from "./partitioner";
export { readRange } from "./read-range";
