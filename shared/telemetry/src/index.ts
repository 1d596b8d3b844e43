export { createLogger, type Logger, type LogMethod } from "./logger";
export { type Counter, type Gauge, type Labels, Metrics, type Series } from "./metrics";
