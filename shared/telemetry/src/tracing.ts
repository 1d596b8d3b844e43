// Tracing as the rest of the code sees it. Until OpenTelemetry is started, nothing is loaded and nothing is traced.
type Header = readonly [name: string, value: Buffer | null];
export type Attributes = Readonly<Record<string, string | number>>;
type Pending = Promise<unknown> | undefined;

export interface RecordTracer {
  /** Costs a look at the headers, and no allocation. `mayStart` is true where records enter the job. */
  samples(headers: readonly Header[], mayStart: boolean): boolean;
  /** Runs `work` in a span, giving it the headers that the record's results should carry. */
  trace(
    name: string,
    attributes: Attributes,
    headers: readonly Header[],
    work: (headers: readonly Header[]) => Pending,
  ): Pending;
}

export interface Tracing extends RecordTracer {
  traceTask<T>(name: string, attributes: Attributes, work: () => Promise<T>): Promise<T>;
  currentIds(): object;
}

let active: Tracing | undefined;

export function useTracing(tracing: Tracing): void {
  active = tracing;
}

export function recordTracer(): RecordTracer | undefined {
  return active;
}

/** Runs something rare and slow, such as a download, in a span that is always sampled. */
export function traced<T>(name: string, attributes: Attributes, work: () => Promise<T>): Promise<T> {
  return active ? active.traceTask(name, attributes, work) : work();
}

export function currentTraceIds(): object {
  return active?.currentIds() ?? {};
}
