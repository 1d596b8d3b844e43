// Decides which old versions a replayable job still needs.
import { messageOf } from "@sidestream/base";
import type { Config } from "@sidestream/config";
import { type Log, NotAuthorized } from "@sidestream/log";
import {
  type Artifact,
  findInSet,
  type Registry,
  readSwitches,
  replacementOf,
  type Switches,
  spansOf,
  switchesTopicOf,
  type VersionSet,
  versionNamedBy,
  withoutSuperseded,
} from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";

/** A set is small, and lets an error name the version that is gone, so sets are kept long after their last use. */
const UNUSED_SETS_KEPT = 1_000;

interface Dependencies {
  readonly log: Log;
  readonly config: Config;
  readonly logger: Logger;
}

/** Of one artifact's `old` versions, newest first, returns those that may be deleted. */
export async function spareForReplay(
  old: readonly Artifact[],
  registry: Registry,
  deps: Dependencies,
): Promise<readonly Artifact[]> {
  if (old.length === 0 || registry.allVersionSets().length === 0) return old;
  // The new version is published already. If it cannot be told what is needed, nothing is deleted, and the next publish tries again.
  const patience = AbortSignal.timeout(2 * deps.config.kafka.transactionTimeoutMs);
  return findUnneeded(old, registry, deps, patience).catch((error: unknown) => {
    if (!(patience.aborted || error instanceof NotAuthorized)) throw error;
    const why = patience.aborted
      ? `"${switchesTopicOf(registry.jobName)}" has a transaction that does not end.`
      : messageOf(error);
    deps.logger.warn(`No old version is deleted, since it is not known which ones a replay needs. ${why}`);
    return [];
  });
}

async function findUnneeded(
  old: readonly Artifact[],
  registry: Registry,
  { log, config, logger }: Dependencies,
  signal: AbortSignal,
): Promise<readonly Artifact[]> {
  const { name } = old[0] as Artifact;
  if ((await log.partitionCount(switchesTopicOf(registry.jobName))) === undefined) return old;
  const { keepReplayVersions, keepVersions, graceMs } = config.cache;
  const switches = await readSwitches(log, registry.jobName, signal);
  const loggedSets = await setsOfRetainedInput(switches, registry, log);
  const logged = versionsIn(loggedSets, name, registry);
  const named = versionsIn(registry.allVersionSets(), name, registry);
  const processedUntil = (await hasProcessedUntil(Date.now() - graceMs, registry, log)) ? Date.now() - graceMs : 0;
  // A record between two operators may carry a set that no retained input has.
  const mayBeInFlight = (artifact: Artifact): boolean =>
    named.has(artifact) && !named.isSupersededBefore(artifact, processedUntil);
  const wanted = [...old.filter(logged.has), ...old.filter((one) => !logged.has(one) && mayBeInFlight(one))];
  const spared = new Set([...wanted.slice(0, Math.max(keepReplayVersions - keepVersions, 0)), ...logged.standIns]);
  const deleted = old.filter((artifact) => !spared.has(artifact));
  for (const { version } of deleted.filter(logged.has)) {
    logger.warn(
      { artifact: name, version },
      `Version ${version} of "${name}" is deleted, although input records that used it are still retained, so they ` +
        `can no longer be replayed as they ran. At most ${keepReplayVersions} versions are kept (cache.keepReplayVersions).`,
    );
  }
  await removeUnusedRecords(loggedSets, registry);
  return deleted;
}

async function setsOfRetainedInput(logged: readonly Switches[], registry: Registry, log: Log): Promise<VersionSet[]> {
  const ids = new Set<string | null>();
  const operators = registry.job?.operators ?? [];
  const all = withoutSuperseded(logged, registry.groups());
  for (const topic of new Set(all.map((one) => one.topic))) {
    // After a reset, the job has no operators until its next submit.
    const isRead = operators.length === 0 || operators.some(({ inputTopic }) => inputTopic === topic);
    if (!isRead || (await log.partitionCount(topic)) === undefined) continue;
    const { id = null, partitions } = await log.survey(topic);
    for (const { partition, switches } of all.filter((one) => one.topic === topic && one.topicId === id))
      for (const { set } of spansOf(switches, partitions[partition]?.start ?? 0)) ids.add(set);
  }
  await registry.catchUp();
  return registry.allVersionSets().filter(({ id }) => ids.has(id));
}

interface VersionsInSets {
  has(artifact: Artifact): boolean;
  /** Whether a later one of these versions was published before `time`. */
  isSupersededBefore(artifact: Artifact, time: number): boolean;
  /** The versions that take the place of others. If one were deleted, another would silently take its place. */
  readonly standIns: ReadonlySet<Artifact>;
}

function versionsIn(sets: readonly VersionSet[], name: string, registry: Registry): VersionsInSets {
  const versions = new Set<Artifact>();
  const standIns = new Set<Artifact>();
  for (const set of sets) {
    // A version is kept even if the job now has other options for it, since that release may be rolled back.
    const member = set.members.find((one) => one.name === name);
    const named = member && versionNamedBy(registry, member);
    if (named) versions.add(named);
    const found = findInSet(registry, set, name, registry.file(name)?.preparation ?? "");
    const filling = found.kind === "filled" ? found.artifact : undefined;
    if (filling) standIns.add(filling);
    for (const first of [member, filling]) {
      for (let next = first && replacementOf(registry, first); next && !standIns.has(next); ) {
        standIns.add(next);
        next = replacementOf(registry, next);
      }
    }
  }
  return {
    standIns,
    has: (artifact) => versions.has(artifact) || standIns.has(artifact),
    isSupersededBefore: ({ version }, time) =>
      [...versions].some((later) => later.version > version && later.publishedAt < time),
  };
}

/** Whether the operators have committed every record that was written to an internal topic before `time`. */
async function hasProcessedUntil(time: number, registry: Registry, log: Log): Promise<boolean> {
  for (const operator of registry.job?.operators ?? []) {
    const { inputTopic, group } = operator;
    if (!inputTopic?.startsWith(`sidestream.${registry.jobName}.`) || registry.hasFinished(operator)) continue;
    const [commits, reached] = await Promise.all([log.committed(group, inputTopic), log.offsetsAt(inputTopic, time)]);
    if (reached.some(({ offset }, partition) => (commits.get(partition)?.offset ?? 0) < offset)) return false;
  }
  return true;
}

async function removeUnusedRecords(used: readonly VersionSet[], registry: Registry): Promise<void> {
  const all = registry.allVersionSets();
  const sets = all.slice(0, -UNUSED_SETS_KEPT).filter((set) => !used.includes(set));
  const members = all.filter((set) => !sets.includes(set)).flatMap((set) => set.members);
  const overrides = registry
    .allOverrides()
    .filter(
      ({ name, version }) =>
        ![...members, ...registry.versionsOf(name)].some((one) => one.name === name && one.version === version),
    );
  if (sets.length + overrides.length > 0) await registry.removeReplayRecords(sets, overrides);
}
