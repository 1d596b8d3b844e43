import { resolve } from "node:path";
import { checkOptions, graphOf, jobFolderOf, type Plan, planJob } from "@sidestream/api";
import { TemporaryFolder } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import { loadConfig } from "@sidestream/config";
import { ComputedTopics, hasComputedTopics } from "@sidestream/control";
import type { StreamEnvironment } from "@sidestream/sdk";
import { createLogger, Health } from "@sidestream/telemetry";
import { BackgroundJob } from "./background-job";
import { ObservedLog } from "./observed-log";
import { printingToTopics } from "./printing";
import { Progress } from "./progress";
import type { AnyKey, InputRecord } from "./records";
import { listOf, RunningJob } from "./running-job";
import { type ArtifactContent, StandIns } from "./stand-ins";
import type { TestJob } from "./test-job";
import { Topics } from "./topics";

export interface StartOptions {
  /** Content for cached files and tables, by name. Their registered sources are then never read, and this content is not checked. */
  readonly artifacts?: Readonly<Record<string, ArtifactContent>>;
  /** The records that topics hold before the job starts. A bounded `fromTopic` reads only these. */
  readonly topics?: Readonly<Record<string, Iterable<InputRecord<unknown, AnyKey>>>>;
  /** The topics that exist for a `toTopic` whose topic is a function. Naming any other topic is a bad record. */
  readonly computedTopics?: readonly string[];
  /** How many partitions each topic that the job reads or writes has. 3 by default; 1 keeps records in order. */
  readonly partitions?: number;
  /** What relative paths resolve against. By default, the folder of the file that made the environment. */
  readonly baseDir?: string;
  /** How long a call waits for the job before it rejects. 30 seconds by default. */
  readonly timeoutMs?: number;
}

const OPTIONS = {
  artifacts: "any",
  topics: "any",
  computedTopics: "any",
  partitions: "any",
  baseDir: "string",
  timeoutMs: "any",
} as const;
const MOST_PARTITIONS = 1024;

/**
 * Runs a job on the embedded log, with its own topics and state, until `stop()`. Resolves once the job's functions are
 * open and its bounded sources are processed. `env` is not modified, so any number of tests can start it.
 */
export async function startJob(env: StreamEnvironment, options: StartOptions = {}): Promise<TestJob> {
  const checked = checkOptions<StartOptions>("startJob()", options, OPTIONS);
  const { artifacts = {}, topics: contents = {}, partitions = 3, timeoutMs = 30_000 } = checked;
  checkCount("partitions", partitions, MOST_PARTITIONS);
  checkCount("timeoutMs", timeoutMs, Number.MAX_SAFE_INTEGER);
  const written = planOf(env, checked.baseDir);
  const declared = computedTopicsIn(checked, written);
  const settings = await loadConfig({ env: { SIDESTREAM_LOG_LEVEL: "error", ...process.env } });
  const scratch = new TemporaryFolder();
  let run: BackgroundJob | undefined;
  try {
    const standIns = new StandIns(written, scratch.path);
    const replaced = new Map(Object.entries(artifacts).map(([name, given]) => [name, standIns.sourceFor(name, given)]));
    // Nothing is watched: a version changes when the test publishes one.
    const files = written.files.map((file) => {
      const standIn = replaced.get(file.name);
      // A stand-in is a test's given. Checks that were written for the real data would refuse most of them.
      return standIn ? { ...standIn, checks: undefined, validate: undefined } : { ...file, watchMs: undefined };
    });
    const advice = (): string => 'To create it, add it to the option "computedTopics" of startJob()';
    const computed = new ComputedTopics(printingToTopics({ ...written, files }), declared, advice);
    const { plan } = computed;
    const config = { ...settings, cache: { ...settings.cache, dir: scratch.path } };
    const health = new Health(config.operator.stallTimeoutMs);
    const deps = { plan, config, health, log: new ObservedLog(), logger: createLogger(config.log) };

    const topics = new Topics(deps, computed);
    await topics.create(partitions);
    for (const [topic, records] of Object.entries(contents))
      await topics.write(topic, listOf(`The topic "${topic}" of startJob()`, records));

    run = new BackgroundJob(deps, timeoutMs, scratch.remove);
    const progress = new Progress(run, plan, deps.log, health);
    await progress.untilRunning();
    await progress.untilProcessed();
    return new RunningJob(plan, run, progress, topics, standIns);
  } catch (error) {
    // Stop the job here, since the caller gets no handle to it. An error from stopping must not hide the first failure.
    await run?.stop().catch(() => undefined);
    scratch.remove();
    throw error;
  }
}

function planOf(env: StreamEnvironment, baseDir: string | undefined): Plan {
  const graph = graphOf(env);
  if (!graph) throw new SidestreamError('startJob() needs the StreamEnvironment of a job: import env from "./job".');
  return planJob(graph, resolve(baseDir ?? jobFolderOf(env) ?? ""));
}

function computedTopicsIn({ computedTopics = [] }: StartOptions, plan: Plan): string[] {
  const what = 'The option "computedTopics" of startJob()';
  const declared = listOf(what, computedTopics);
  if (declared.length === 0 || hasComputedTopics(plan)) return declared;
  throw new SidestreamError(`${what} is set, but no toTopic() of the job takes its topic from a function.`);
}

function checkCount(option: string, value: number, most: number): void {
  if (Number.isInteger(value) && value >= 1 && value <= most) return;
  throw new SidestreamError(
    `The option "${option}" of startJob() must be a whole number from 1 to ${most}, not ${value}.`,
  );
}
