import { SidestreamError } from "@sidestream/errors";

export type Labels = Readonly<Record<string, string>>;

export interface Counter {
  inc(by?: number): void;
}

export interface Gauge {
  set(value: number): void;
}

/** One number, updated in place so that counting a record costs an addition. */
export class Series implements Counter, Gauge {
  value = 0;

  constructor(
    readonly kind: "counter" | "gauge",
    readonly name: string,
    readonly labels: Labels,
  ) {}

  inc(by = 1): void {
    this.value += by;
  }

  set(value: number): void {
    this.value = value;
  }
}

/** The measurements of one process. */
export class Metrics {
  private readonly series = new Map<string, Series>();

  counter(name: string, labels: Labels = {}): Counter {
    return this.find("counter", name, labels);
  }

  gauge(name: string, labels: Labels = {}): Gauge {
    return this.find("gauge", name, labels);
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
      .reduce((sum, series) => sum + series.value, 0);
  }

  private find(kind: Series["kind"], name: string, labels: Labels): Series {
    const key = JSON.stringify([name, labels]);
    const series = this.series.get(key) ?? new Series(kind, name, labels);
    if (series.kind !== kind) throw new SidestreamError(`The metric "${name}" is already a ${series.kind}.`);
    this.series.set(key, series);
    return series;
  }
}
