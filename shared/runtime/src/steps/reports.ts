import { SidestreamError } from "@sidestream/base";
import type { Counter, Logger, Metrics } from "@sidestream/telemetry";
import { StepFailure } from "./push";

/** How the parts of one operator log, count, and describe a step's failure. */
export class OperatorReports {
  constructor(
    private readonly operator: string,
    readonly logger: Logger,
    readonly metrics: Metrics,
  ) {
    // A counter that first appears with the value 1 shows no increase, so an alert would miss the first error.
    this.counter("sidestream_errors");
  }

  counter(name: string): Counter {
    return this.metrics.counter(name, { operator: this.operator });
  }

  /** Counts a step's failure, and returns an error that says `where` it happened. Other errors are returned as they are. */
  explain(error: unknown, where: string, advice: string = ""): unknown {
    if (!(error instanceof StepFailure)) return error;
    this.counter("sidestream_errors").inc();
    const step = `The step "${error.step.label}" of the operator "${this.operator}"`;
    return new SidestreamError(`${step} failed ${where}: ${error.message}${advice}`, { cause: error.cause });
  }
}
