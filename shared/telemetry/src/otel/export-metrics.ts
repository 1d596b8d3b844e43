import { metrics as otel } from "@opentelemetry/api";
import { BUCKET_SECONDS, type Metrics, type Series } from "../metrics";

/** Lets OpenTelemetry read our series when it exports, so that counting a record never calls into it. */
export function exportMetrics(metrics: Metrics): void {
  const meter = otel.getMeter("sidestream");
  const observed = new Set<string>();
  const expose = (series: Series): void => {
    const { kind, name } = series;
    if (kind === "histogram") {
      const histogram = meter.createHistogram(name, {
        unit: "s",
        advice: { explicitBucketBoundaries: [...BUCKET_SECONDS] },
      });
      series.onRecord = (seconds) => histogram.record(seconds, series.labels);
    } else if (!observed.has(name)) {
      observed.add(name);
      (kind === "counter" ? meter.createObservableCounter(name) : meter.createObservableGauge(name)).addCallback(
        (result) => {
          for (const one of metrics.all()) {
            if (one.name === name) result.observe(one.read(), one.labels);
          }
        },
      );
    }
  };
  metrics.all().forEach(expose);
  metrics.onSeries = expose;
}
