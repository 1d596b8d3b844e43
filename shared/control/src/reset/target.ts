// Where a reset makes a job start in its users' topics, and which records that skips.
import { SidestreamError } from "@sidestream/base";
import type { Log, PartitionRange } from "@sidestream/log";
import type { OperatorRecord, Registry, ResetInput, ResetTarget } from "@sidestream/registry";
import { readsInternalTopic } from "../internal-topic";
import { findReplayStarts, type ReplayCheckDependencies } from "../replay/as-it-ran";

/** The end of each topic, or a time in milliseconds. Undefined starts the job as if it were new. */
export type ResetPosition = "end" | number | undefined;

export interface Skipped {
  readonly topic: string;
  /** A difference of offsets, which includes transaction markers and records that compaction has deleted. */
  readonly count: number;
}

export async function findTarget(
  position: ResetPosition,
  registry: Registry | undefined,
  log: Log,
): Promise<{ target: ResetTarget; skipped: Skipped[] }> {
  const to = position === undefined ? "start" : position === "end" ? "end" : "time";
  const time = typeof position === "number" ? position : Date.now();
  if (to !== "start") requireStreamTopics(registry);
  const inputs: ResetInput[] = [];
  const skipped: Skipped[] = [];
  for (const topic of registry ? streamTopicsOf(registry) : []) {
    let input: ResetInput = { topic, topicId: null, ends: [] };
    if (to !== "start" && (await log.partitionCount(topic)) !== undefined) {
      const { id = null } = await log.survey(topic);
      // These ends lie before any open transaction, whose records become visible only after the reset.
      const ranges = await log.ranges(topic);
      if (to === "end") input = { topic, topicId: id, ends: ranges.map(({ end }) => end) };
      const offsets = to === "end" ? input.ends : (await log.offsetsAt(topic, time)).map(({ offset }) => offset);
      skipped.push({ topic, count: countBefore(offsets, ranges) });
    }
    inputs.push(input);
  }
  return { target: { to, time, inputs }, skipped };
}

/** A replay starts at offsets that are found now, and so is stored as a reset to those "ends". */
export async function findReplayTarget(
  position: ResetPosition,
  registry: Registry | undefined,
  deps: Omit<ReplayCheckDependencies, "registry">,
): Promise<{ target: ResetTarget; skipped: Skipped[] }> {
  const { log } = deps;
  requireStreamTopics(registry);
  const time = typeof position === "number" ? position : undefined;
  const inputs = await findReplayStarts(streamTopicsOf(registry), time, { ...deps, registry });
  const skipped: Skipped[] = [];
  for (const { topic, ends } of inputs) skipped.push({ topic, count: countBefore(ends, await log.ranges(topic)) });
  return { target: { to: "end", time: time ?? 0, inputs }, skipped: skipped.filter(({ count }) => count > 0) };
}

function countBefore(offsets: readonly number[], ranges: readonly PartitionRange[]): number {
  return ranges.reduce((sum, { start }, index) => sum + Math.max((offsets[index] ?? 0) - start, 0), 0);
}

function requireStreamTopics(registry: Registry | undefined): asserts registry is Registry {
  // A job that has no operators may have been reset by a Sidestream version that did not note its topics.
  if (registry && (streamTopicsOf(registry).length > 0 || !registry.job?.operators.length)) return;
  throw new SidestreamError(
    "The submitted job reads no topic as a stream, so it cannot start at a time, at the end or as it ran. Nothing was deleted.",
  );
}

function streamTopicsOf({ jobName, job, resetTarget }: Registry): string[] {
  const operators = job?.operators ?? [];
  if (operators.length === 0) return resetTarget?.inputs.map(({ topic }) => topic) ?? [];
  // The registry stores no edges, but the operators of a bounded pipeline share a random run number.
  const feedsVariable = ({ replayable, run }: OperatorRecord): boolean =>
    replayable && operators.some((other) => other.publishes !== null && other.run === run);
  const sources = operators.filter((one) => !readsInternalTopic(jobName, one) && !feedsVariable(one));
  return [...new Set(sources.flatMap(({ inputTopic }) => inputTopic ?? []))];
}
