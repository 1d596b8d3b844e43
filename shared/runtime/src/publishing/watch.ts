import type { CachedFile, Plan } from "@sidestream/api";
import { messageOf } from "@sidestream/errors";
import { type Registry, registryTopicOf } from "@sidestream/registry";
import type { Metrics } from "@sidestream/telemetry";
import { aborted, pause, runBeside, runTogether } from "@sidestream/waiting";
import { checkSource, Publisher, type PublishSetting, type ReadFile, readFile } from "./publisher";

export interface WatchSetting extends Omit<PublishSetting, "signal"> {
  readonly plan: Plan;
  readonly registry: Registry;
  readonly metrics: Metrics;
}

/** A source must stay as it is for this long, so that a file that is still being written isn't published. */
const SETTLE_MS = 1_000;
const RETRY_FAILED_MS = 60_000;

/** Watches the job's sources until stopped. Of all who call this, the one that holds the registry's partition polls. */
export async function watchSources(setting: WatchSetting, signal: AbortSignal): Promise<void> {
  const { plan, log, logger } = setting;
  const files = plan.files.filter(({ watchMs }) => watchMs !== undefined);
  if (files.length === 0) return aborted(signal);
  const topic = registryTopicOf(plan.job);
  const member = log.member(`${topic}.watch`, topic);
  try {
    while (!signal.aborted) {
      const assignment = await member.join(signal);
      if (!assignment) return;
      const elected = assignment.partitions.length > 0;
      if (elected) logger.info({ artifacts: files.map(({ name }) => name) }, "Watching");
      const watchers = elected
        ? files.map((file) => (stop: AbortSignal) => new Watcher(file, { ...setting, signal: stop }).run())
        : [aborted];
      await runBeside(
        (stop) => runTogether(watchers, stop),
        (stop) => Promise.race([aborted(assignment.revoked), aborted(stop)]),
        signal,
      );
    }
  } finally {
    await member.leave();
  }
}

class Watcher {
  /** The last failure, which is said once. Content that was refused is read again only after a while. */
  private failure: { readonly message: string; readonly validator: string | null; readonly at: number } | undefined;
  private lastDigest: string | undefined;

  constructor(
    private readonly file: CachedFile,
    private readonly setting: WatchSetting & PublishSetting,
  ) {}

  async run(): Promise<void> {
    const { plan, registry, logger, metrics, signal } = this.setting;
    const { name, preparation, watchMs = 0 } = this.file;
    for (await pause(watchMs, signal); !signal.aborted; await pause(watchMs, signal)) {
      // Around an upgrade, the submitted job may not be ours.
      if (!registry.job?.files.some((file) => file.name === name && file.preparation === preparation && file.watched))
        continue;
      let validator: string | null = null;
      try {
        validator = await checkSource(this.file, plan.baseDir, this.setting);
        if (
          validator !== null &&
          validator === this.failure?.validator &&
          performance.now() - this.failure.at < RETRY_FAILED_MS
        )
          continue;
        const read = await (validator === null ? this.readTwice() : this.readIfChanged(validator));
        if (read) await new Publisher(registry, this.setting).publishChange(read, "watch");
        this.failure = undefined;
      } catch (error) {
        if (signal.aborted) return;
        const message = messageOf(error);
        metrics.counter("sidestream_artifact_errors", { artifact: name }).inc();
        if (message !== this.failure?.message)
          logger.error({ artifact: name }, `The version in service stays. ${message}`);
        this.failure = { message, validator, at: performance.now() };
      }
    }
  }

  private async readIfChanged(validator: string): Promise<ReadFile | undefined> {
    const { plan, registry, signal } = this.setting;
    const isSame = async (): Promise<boolean> =>
      (await checkSource(this.file, plan.baseDir, this.setting)) === validator;
    if (validator === registry.sourceOf(this.file.name)?.validator) return undefined;
    await pause(SETTLE_MS, signal);
    if (!(await isSame())) return undefined;
    const read = await readFile(this.file, plan.baseDir, this.setting);
    return (await isSame()) ? read : undefined;
  }

  /** With no validator, only the content can tell: it counts once two readings in a row agree. */
  private async readTwice(): Promise<ReadFile | undefined> {
    const read = await readFile(this.file, this.setting.plan.baseDir, this.setting);
    const isNew = read.content.sha256 !== this.lastDigest;
    this.lastDigest = read.content.sha256;
    if (isNew) await pause(SETTLE_MS, this.setting.signal);
    return isNew ? undefined : read;
  }
}
