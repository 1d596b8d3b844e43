import { SidestreamError } from "@sidestream/base";

export type Labels = Readonly<Record<string, string>>;

export interface Counter {
  inc(by?: number): void;
}

export interface ReadableCounter extends Counter {
  read(): number;
}

export interface Gauge {
  set(value: number): void;
}

export interface Histogram {
  record(seconds: number): void;
}

export type Kind = "counter" | "gauge" | "histogram";

export const BUCKET_SECONDS: readonly number[] = [
  0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60,
];

/**
 * One metric with one set of labels. It is updated in place, so that counting a record costs only an addition. For a
 * histogram, `value` is the sum of the durations.
 */
export class Series implements Counter, Gauge, Histogram {
  value = 0;
  /** How many durations fell in each bucket. The last entry counts those above the highest bound. */
  readonly buckets: number[];
  /** Set for a gauge whose value is computed when it is read. */
  compute: (() => number) | undefined;
  /** OpenTelemetry reads counters and gauges when it exports, but must be told of each duration. */
  onRecord: ((seconds: number) => void) | undefined;

  constructor(
    readonly kind: Kind,
    readonly name: string,
    readonly labels: Labels,
  ) {
    this.buckets = kind === "histogram" ? Array(BUCKET_SECONDS.length + 1).fill(0) : [];
  }

  inc(by = 1): void {
    this.value += by;
  }

  set(value: number): void {
    this.value = value;
  }

  record(seconds: number): void {
    const bucket = BUCKET_SECONDS.filter((bound) => bound < seconds).length;
    this.buckets[bucket] = (this.buckets[bucket] as number) + 1;
    this.value += seconds;
    this.onRecord?.(seconds);
  }

  read(): number {
    return this.compute?.() ?? this.value;
  }
}

/** The measurements of one process. */
export class Metrics {
  /** An exporter sets this, to be called with each new series. */
  onSeries: ((series: Series) => void) | undefined;
  private readonly series = new Map<string, Series>();
  private readonly kinds = new Map<string, Kind>();

  counter(name: string, labels: Labels = {}): ReadableCounter {
    return this.find("counter", name, labels);
  }

  gauge(name: string, labels: Labels = {}): Gauge {
    return this.find("gauge", name, labels);
  }

  histogram(name: string, labels: Labels = {}): Histogram {
    return this.find("histogram", name, labels);
  }

  /** Adds a gauge whose value is computed when it is read. Returns a function that removes the gauge. */
  observe(name: string, labels: Labels, compute: () => number): () => void {
    this.find("gauge", name, labels).compute = compute;
    return () => this.series.delete(keyOf(name, labels));
  }

  withdrawGauges(isStale: (labels: Labels) => boolean): void {
    for (const [key, { kind, labels }] of this.series) {
      if (kind === "gauge" && isStale(labels)) this.series.delete(key);
    }
  }

  all(): Series[] {
    return [...this.series.values()];
  }

  /** The sum over every series of that name that has these labels. */
  total(name: string, labels: Labels = {}): number {
    return this.all()
      .filter(
        (series) =>
          series.name === name && Object.entries(labels).every(([key, value]) => series.labels[key] === value),
      )
      .reduce((sum, series) => sum + series.read(), 0);
  }

  private find(kind: Kind, name: string, labels: Labels): Series {
    if (!/^[a-z][\w.-]{0,199}$/i.test(name)) {
      throw new SidestreamError(
        `A metric's name starts with a letter and has letters, digits, "_", "." and "-"; "${name}" is not one.`,
      );
    }
    const known = this.kinds.get(name) ?? kind;
    if (known !== kind) throw new SidestreamError(`The metric "${name}" is already a ${known}.`);
    this.kinds.set(name, kind);
    let series = this.series.get(keyOf(name, labels));
    if (!series) {
      series = new Series(kind, name, labels);
      this.series.set(keyOf(name, labels), series);
      this.onSeries?.(series);
    }
    return series;
  }
}

function keyOf(name: string, labels: Labels): string {
  return JSON.stringify([name, labels]);
}
