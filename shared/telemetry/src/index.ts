export { Health } from "./health";
export { listen } from "./listen";
export { createLogger, type Logger, type LogMethod } from "./logger";
export { type Counter, type Gauge, type Histogram, type Labels, Metrics, type ReadableCounter } from "./metrics";
export { startTelemetry } from "./otel/start";
export { serveProbes } from "./probes";
export { toPrometheus } from "./prometheus";
export { reporterOf, ThreadMirror, type ThreadReport } from "./thread-reports";
export { type RecordTracer, recordTracer, SAMPLED_FLAG, type TraceRecord, traced } from "./tracing";
