import { randomUUID } from "node:crypto";
import type { Plan } from "@sidestream/api";
import { countOf, messageOf, SidestreamError } from "@sidestream/base";
import type { KafkaAdmin } from "@sidestream/kafka";
import { Registry, type ResetTarget, registryTopicOf } from "@sidestream/registry";
import { type ConnectionDependencies, withKafka } from "../connect";
import { countDeadLetters } from "../dead-letters/dead-letter-topic";
import { forgetSuperseded } from "../replay/as-it-ran";
import { notSubmitted } from "../submitted-job";
import { type Belongings, belongingsOf } from "./belongings";
import { findReplayTarget, findTarget, type ResetPosition, type Skipped } from "./target";

export interface ResetRequest {
  /** Deletes the registry and the artifacts too. */
  readonly remove: boolean;
  readonly position?: ResetPosition;
  /** Keeps the log of versions, so that each record gets the versions that it had before. */
  readonly asItRan?: boolean;
  /** The release that will run the replay, if the caller has the job's code. */
  readonly plan?: Plan;
  /** Called with what would be deleted and skipped. It throws to cancel the reset. Without it, the reset asks nobody. */
  readonly confirm?: (toDelete: Belongings, deadLetters: number, skipped: readonly Skipped[]) => Promise<void>;
}

/** Deletes a stopped job's groups and topics, and returns what was deleted. */
export function resetJob(
  name: string,
  { remove, position, asItRan = false, plan, confirm }: ResetRequest,
  deps: ConnectionDependencies & { readonly signal: AbortSignal },
): Promise<Belongings> {
  return withKafka(deps, async (log, admin) => {
    const cluster = { topics: await admin.topics(), groups: await admin.groups() };
    // An interrupted submit can leave topics but no registry, and those topics can be removed too.
    const registry = cluster.topics.includes(registryTopicOf(name)) ? await Registry.open(log, name) : undefined;
    try {
      const find = (listed: Belongings): Belongings =>
        belongingsOf(name, registry?.job?.operators ?? [], listed, { everything: remove, keepsSwitches: asItRan });
      let belongings = find(cluster);
      if (!registry && belongings.topics.length === 0) throw notSubmitted(name, cluster.topics);
      await requireStopped(name, belongings, admin);
      // The ends are found before the question, so that no record is skipped that the user was not told of.
      const { target, skipped } = await (asItRan
        ? findReplayTarget(position, registry, { ...deps, log, files: plan?.files })
        : findTarget(position, registry, log));
      if (confirm) {
        await confirm(belongings, await countDeadLetters(log, name), skipped);
        // The user may have taken a while to answer, and has not agreed to delete what appeared meanwhile.
        const latest = find({ topics: await admin.topics(), groups: await admin.groups() });
        await requireStopped(name, latest, admin);
        const agreed = [...belongings.topics, ...belongings.groups];
        if ([...latest.topics, ...latest.groups].some((one) => !agreed.includes(one)))
          throw new SidestreamError("The job has changed since the question was asked. Nothing was deleted.");
        belongings = latest;
      }
      await requireRightToDelete(name, admin);
      deps.signal.throwIfAborted();
      if (asItRan && registry) await forgetSuperseded(registry, log, deps.signal);
      await erase(belongings, registry, admin, remove, target).catch((error: unknown) => {
        throw new SidestreamError(`${messageOf(error)} The reset has not finished: run the same command again.`);
      });
      return belongings;
    } finally {
      registry?.close();
    }
  });
}

async function erase(
  belongings: Belongings,
  registry: Registry | undefined,
  admin: KafkaAdmin,
  remove: boolean,
  target: ResetTarget,
): Promise<void> {
  // 1. Mark the reset, so that neither a submit nor an operator can start on offsets and state that do not match.
  await registry?.noteReset("begun", target);
  await registry?.publishJob({ files: registry.job?.files ?? [], operators: [] });
  if (remove) registry?.close();
  // 2. Delete the groups first. Kafka refuses to delete a group that a member has just joined, and that member's topics
  // are then still intact.
  for (const group of belongings.groups) await admin.deleteGroup(group);
  // 3. Delete the topics.
  for (const topic of belongings.topics) await admin.deleteTopic(topic);
  if (!remove) await registry?.noteReset("done", target);
}

/**
 * Checks the permissions before anything is deleted. Kafka has no dry run for deletion, but it applies the same access
 * check to a name that does not exist.
 */
async function requireRightToDelete(job: string, admin: KafkaAdmin): Promise<void> {
  const unusedName = `sidestream.${job}.${randomUUID()}`;
  try {
    await admin.deleteGroup(unusedName);
    await admin.deleteTopic(unusedName);
  } catch (error) {
    throw new SidestreamError(`${messageOf(error).replace(unusedName, `sidestream.${job}.*`)} Nothing was deleted.`);
  }
}

async function requireStopped(job: string, { groups }: Belongings, admin: KafkaAdmin): Promise<void> {
  const busy: string[] = [];
  for (const group of groups) {
    const { members } = await admin.describeGroup(group);
    if (members.length > 0) busy.push(`"${group}" has ${countOf(members.length, "member")}`);
  }
  if (busy.length === 0) return;
  throw new SidestreamError(
    `The job "${job}" is running: ${busy.join(", ")}. Stop it first. A process that was killed counts until its ` +
      "session has timed out (kafka.sessionTimeoutMs). Nothing was deleted.",
  );
}
