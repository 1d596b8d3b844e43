// What a submit does when a release turns the option `replayable` on or off.
import { isReplayableLayout, type Plan } from "@sidestream/api";
import { SidestreamError } from "@sidestream/base";
import type { Log } from "@sidestream/log";
import { forgetSwitches, type Registry, readSwitches, type Switches, switchesTopicOf } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";

interface Dependencies {
  readonly plan: Plan;
  readonly log: Log;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

export function isReplayable({ job }: Registry): boolean {
  return job?.operators.some(({ layout }) => isReplayableLayout(layout)) ?? false;
}

/** Returns nothing for a job that has never been replayable, or has been reset to use the current versions. */
export async function loggedSwitches(registry: Registry, log: Log, signal: AbortSignal): Promise<Switches[]> {
  const { jobName } = registry;
  if (registry.allVersionSets().length === 0 || (await log.partitionCount(switchesTopicOf(jobName))) === undefined)
    return [];
  return readSwitches(log, jobName, signal);
}

/** Call before the job's record is replaced. */
export async function checkReplayable(registry: Registry, { plan, log, signal }: Dependencies): Promise<void> {
  const wasReset = !registry.job?.operators.length;
  if (wasReset ? plan.replayable : isReplayable(registry) || !plan.replayable) return;
  const switches = await loggedSwitches(registry, log, signal);
  if (switches.length === 0) return;
  if (wasReset) {
    throw new SidestreamError(
      'The job was reset with --as-it-ran, but this release is not replayable. Give it replayable: true, or run "sidestream reset" to use the current versions.',
    );
  }
  // These are from before a release that logged nothing, and would claim that its records used their last set.
  await forgetSwitches(log, plan.job, switches);
}

/** Call after the job's record is replaced. Otherwise the old versions would be kept for a replay that cannot happen. */
export async function forgetUnlessReplayable(
  registry: Registry,
  { plan, log, logger, signal }: Dependencies,
): Promise<void> {
  const switches = plan.replayable ? [] : await loggedSwitches(registry, log, signal);
  if (switches.length === 0) return;
  await forgetSwitches(log, plan.job, switches);
  logger.warn("This release is not replayable, so the log of which versions earlier records used is deleted.");
}
