import { createContextKey } from "@opentelemetry/api";
import { tracing } from "@opentelemetry/sdk-node";
import { SidestreamError } from "@sidestream/errors";

export interface Sampling {
  /** The share of new traces that is kept. */
  readonly ratio: number;
  /** Whether a record that arrives marked as not sampled stays so. */
  readonly followsParent: boolean;
  readonly off: boolean;
}

/** Marks a span that we have already chosen to keep. */
export const CHOSEN: symbol = createContextKey("sidestream.chosen");

/** The SDK's samplers need a span started for every record before they can refuse it, so we decide first, more cheaply. */
export function readSampling(env: NodeJS.ProcessEnv): Sampling {
  const name = env.OTEL_TRACES_SAMPLER?.trim() || "parentbased_always_on";
  const [, parentBased, root] = /^(parentbased_)?(always_on|always_off|traceidratio)$/.exec(name) ?? [];
  if (root === undefined) {
    throw new SidestreamError(
      `OTEL_TRACES_SAMPLER must be always_on, always_off or traceidratio, with or without "parentbased_", not "${name}".`,
    );
  }
  const ratio =
    root === "traceidratio" ? Number(env.OTEL_TRACES_SAMPLER_ARG?.trim() || 1) : Number(root === "always_on");
  if (!(ratio >= 0 && ratio <= 1))
    throw new SidestreamError(
      `OTEL_TRACES_SAMPLER_ARG must be a number from 0 to 1, not "${env.OTEL_TRACES_SAMPLER_ARG}".`,
    );
  return { ratio, followsParent: parentBased !== undefined, off: name === "always_off" };
}

/** Keeps the spans that we chose, and treats the job's own spans as the variables say. */
export function samplerFor({ ratio, followsParent }: Sampling): tracing.Sampler {
  const root = new tracing.TraceIdRatioBasedSampler(ratio);
  const others: tracing.Sampler = followsParent ? new tracing.ParentBasedSampler({ root }) : root;
  return {
    shouldSample: (context, ...rest) =>
      context.getValue(CHOSEN)
        ? { decision: tracing.SamplingDecision.RECORD_AND_SAMPLED }
        : others.shouldSample(context, ...rest),
    toString: () => String(others),
  };
}
