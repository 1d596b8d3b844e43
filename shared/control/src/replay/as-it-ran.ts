// Where `reset --as-it-ran` starts a job, and whether every version that the replay needs is still kept.
import { SidestreamError } from "@sidestream/base";
import { type Log, readRange } from "@sidestream/log";
import {
  type FileRecord,
  findInSet,
  forgetSwitches,
  type Registry,
  type ResetInput,
  replacementOf,
  type SetSpan,
  type Switches,
  spansOf,
  withoutSuperseded,
} from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import { isReplayable, loggedSwitches } from "./toggle";

const MOST_PROBLEMS_SHOWN = 5;

export interface ReplayCheckDependencies {
  readonly registry: Registry;
  readonly log: Log;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** The files of the release that will run the replay, if they are known. By default, those of the submitted job. */
  readonly files: ReadonlyArray<Pick<FileRecord, "name" | "preparation">> | undefined;
}

/** Records that cannot be replayed as they ran. */
interface Gap {
  readonly switches: Switches;
  readonly until: number;
  readonly problem: string;
}

/**
 * Returns the offsets at which the replay starts in each topic: the first records that have logged versions, and none
 * before `time`. Throws if the replay would need a version that is gone, and warns of records that will get another.
 */
export async function findReplayStarts(
  topics: readonly string[],
  time: number | undefined,
  { registry, log, logger, signal, files = registry.job?.files ?? [] }: ReplayCheckDependencies,
): Promise<ResetInput[]> {
  const all = await requireSwitches(registry, log, signal);
  const inputs: ResetInput[] = [];
  const gaps: Gap[] = [];
  const warnings = new Set<string>();
  for (const topic of topics) {
    if ((await log.partitionCount(topic)) === undefined) continue;
    const { id: topicId = null } = await log.survey(topic);
    const ranges = await log.ranges(topic);
    const atTime = time === undefined ? [] : await log.offsetsAt(topic, time);
    const ends = ranges.map(({ start, end }, partition) => {
      const own = all.filter((one) => one.topic === topic && one.topicId === topicId && one.partition === partition);
      const first = Math.max(atTime[partition]?.offset ?? 0, ...own.map(({ switches }) => switches[0]?.offset ?? 0));
      for (const switches of own) {
        const spans = spansOf(switches.switches, Math.max(first, start)).filter(({ offset }) => offset < end);
        for (const span of spans) {
          const { missing, replaced } = examine(span, registry, files);
          gaps.push(...missing.map((problem) => ({ switches, until: span.until, problem })));
          for (const warning of replaced) warnings.add(warning);
        }
      }
      return first;
    });
    inputs.push({ topic, topicId, ends });
  }
  if (gaps.length > 0) throw await refuseGaps(gaps, log, signal);
  for (const warning of warnings) logger.warn(warning);
  return inputs;
}

async function requireSwitches(registry: Registry, log: Log, signal: AbortSignal): Promise<Switches[]> {
  const operators = registry.job?.operators ?? [];
  // A job has no operators after a reset, and the same command must be able to finish an interrupted one.
  if (operators.length > 0 && !isReplayable(registry)) {
    throw new SidestreamError(
      "The submitted job is not replayable, so it is not known which versions its records used. Give it replayable: true " +
        "to log them from now on. Nothing was deleted.",
    );
  }
  const all = await loggedSwitches(registry, log, signal);
  if (all.length === 0) {
    throw new SidestreamError(
      "No versions are logged for this job: it has not run since it last became replayable, or since a reset without " +
        "--as-it-ran. Nothing was deleted.",
    );
  }
  return withoutSuperseded(all, registry.groups());
}

/** Call before the job's operators are removed from the registry. Afterwards, nothing tells which copy is the current one. */
export async function forgetSuperseded(registry: Registry, log: Log, signal: AbortSignal): Promise<void> {
  const all = await loggedSwitches(registry, log, signal);
  const current = new Set(withoutSuperseded(all, registry.groups()));
  if (current.size < all.length)
    await forgetSwitches(
      log,
      registry.jobName,
      all.filter((one) => !current.has(one)),
    );
}

function examine(
  { set: id }: SetSpan,
  registry: Registry,
  files: NonNullable<ReplayCheckDependencies["files"]>,
): { missing: string[]; replaced: string[] } {
  const set = id === null ? undefined : registry.versionSet(id);
  if (!set) return { missing: ["switches that are no longer logged"], replaced: [] };
  const [missing, replaced]: [string[], string[]] = [[], []];
  const variables = set.members.filter(({ name }) => registry.versionsOf(name)[0]?.kind === "variable");
  // The set of a source whose records reach no function has no files.
  const used = set.members.length > 0 ? files : [];
  for (const { name, preparation } of [...used, ...variables.map(({ name }) => ({ name, preparation: "" }))]) {
    const found = findInSet(registry, set, name, preparation);
    if (found.kind === "filled") {
      replaced.push(
        `Some records ran before the job had "${name}" with its present options. They cannot have the version of that ` +
          "time, and get the first that has these options. To repeat their results, replay with the release that they ran on.",
      );
      continue;
    }
    const own = found.kind === "gone" ? found.member : found.artifact;
    const [version, replacement] = [`version ${own.version} of "${name}"`, replacementOf(registry, own)];
    if (replacement)
      replaced.push(`Records that cannot use ${version} get version ${replacement.version}, as an override says.`);
    else if (found.kind === "gone") missing.push(version);
  }
  return { missing, replaced };
}

async function refuseGaps(gaps: readonly Gap[], log: Log, signal: AbortSignal): Promise<SidestreamError> {
  const problems = [...new Set(gaps.map(({ problem }) => problem))];
  const more = problems.length > MOST_PROBLEMS_SHOWN ? ` and ${problems.length - MOST_PROBLEMS_SHOWN} more` : "";
  const lastOfPartition = new Map(gaps.map((gap) => [gap.switches, gap]));
  const times = await Promise.all([...lastOfPartition.values()].map((gap) => lastTimeIn(gap, log, signal)));
  const after = new Date(Math.max(...times) + 1).toISOString();
  return new SidestreamError(
    `The replay needs what is no longer kept (cache.keepReplayVersions): ${problems.slice(0, MOST_PROBLEMS_SHOWN).join(", ")}${more}. ` +
      `To start after the records that need it, add --to-time ${after}. To give those records another version, run ` +
      '"sidestream artifact override JOB NAME VERSION" for each version. Nothing was deleted.',
  );
}

/** The latest timestamp near the end of a gap. Its very last offset may hold a transaction's marker and no record. */
async function lastTimeIn(
  { switches: { topic, partition }, until }: Gap,
  log: Log,
  signal: AbortSignal,
): Promise<number> {
  const { start, end: topicEnd } = (await log.ranges(topic))[partition] ?? { start: 0, end: 0 };
  const end = Math.min(until, topicEnd);
  let latest = 0;
  for await (const records of readRange(log, topic, partition, { start: Math.max(start, end - 1_000), end }, signal))
    for (const { timestamp = 0 } of records) latest = Math.max(latest, timestamp);
  return latest;
}
