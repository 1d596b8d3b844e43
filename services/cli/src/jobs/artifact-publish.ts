// The commands that change which version is in service: publish and rollback.
import { addAbortSignal } from "node:stream";
import { messageOf, SidestreamError, writeText } from "@sidestream/base";
import {
  awaitUptake,
  type PublishRequest,
  publishOnRequest,
  type Rehearsal,
  rehearsePublish,
  rollBack,
  type SubmittedJob,
  type Uptake,
} from "@sidestream/control";
import { type Artifact, failuresIn } from "@sidestream/registry";
import type { CommandDependencies } from "../process/run-command";
import { asTable, printable } from "../terminal/terminal-text";
import { diffText } from "./inspect-diff-text";
import { withSubmitted } from "./submitted-job";

const QUIET_WAIT_MS = 3_000;

export interface WaitFlags {
  readonly wait: boolean;
  readonly waitTimeoutMs: number;
}

export interface PublishFlags extends WaitFlags {
  readonly snapshot?: boolean;
  readonly force?: boolean;
  readonly held?: number;
  readonly dryRun?: boolean;
  readonly json?: boolean;
  readonly fileName?: string;
}

export function publish(
  job: string,
  name: string,
  given: string | undefined,
  flags: PublishFlags,
  deps: CommandDependencies,
): Promise<void> {
  const { snapshot = false, force, dryRun, json } = flags;
  if (json && !dryRun) throw new SidestreamError("--json needs --dry-run.");
  const source = sourceOf(given, flags, deps.signal);
  return withSubmitted(job, deps, async (submitted, plan) => {
    const request = { name, source, snapshot, force, plan, workingDir: process.cwd() };
    if (dryRun) {
      const rehearsal = await rehearsePublish(submitted, request, deps).catch(async (error: unknown) => {
        if (json)
          await say(JSON.stringify({ passes: false, name, error: messageOf(error) }, undefined, 2)).catch(
            () => undefined,
          );
        throw error;
      });
      return reportRehearsal(rehearsal, flags);
    }
    const published = await publishOnRequest(submitted, request, deps);
    const artifact = published ?? (submitted.registry.current(name) as Artifact);
    const headline = `"${name}" is ${published ? "now" : "unchanged,"} at version ${artifact.version}.`;
    await reportUptake(headline, artifact, submitted, flags, deps);
  });
}

export function rollback(
  job: string,
  name: string,
  flags: WaitFlags & { readonly to?: number },
  deps: CommandDependencies,
): Promise<void> {
  return withSubmitted(job, deps, async (submitted) => {
    const artifact = await rollBack(submitted.registry, name, flags.to, { ...deps, log: submitted.log });
    const { version, restores, blob, source } = artifact;
    if (!blob)
      deps.logger.warn(
        `Nodes that no longer have this content must get it from ${source}. With snapshot, they would not depend on that.`,
      );
    const headline = `"${name}" is now at version ${version}, with the content of version ${restores}.`;
    await reportUptake(headline, artifact, submitted, flags, deps);
  });
}

function sourceOf(
  given: string | undefined,
  { fileName, held }: PublishFlags,
  signal: AbortSignal,
): PublishRequest["source"] {
  if (held !== undefined && given !== undefined)
    throw new SidestreamError("--held takes the place of a source, so give only one of the two.");
  if (given !== "-") {
    if (fileName !== undefined) throw new SidestreamError('--file-name is for stdin, so it needs the source "-".');
    return held === undefined ? given : { held };
  }
  if (process.stdin.isTTY)
    throw new SidestreamError('The source "-" reads stdin, so pipe the content into the command.');
  return { content: addAbortSignal(signal, process.stdin), fileName };
}

/** `headline` is printed only if it is still true once the operators have answered. */
async function reportUptake(
  headline: string,
  artifact: Artifact,
  job: SubmittedJob,
  { wait, waitTimeoutMs }: WaitFlags,
  { logger, signal }: CommandDependencies,
): Promise<void> {
  if (!wait) return say(headline);
  const { name, version } = artifact;
  const slow = setTimeout(
    () => logger.info(`Waiting for the operators to put version ${version} in service`),
    QUIET_WAIT_MS,
  );
  const uptake = await awaitUptake(job, artifact, { timeoutMs: waitTimeoutMs, signal }).finally(() =>
    clearTimeout(slow),
  );
  const { outcome } = uptake;
  const current = job.registry.current(name)?.version;
  const rejection = job.registry.rejectionOf(artifact);
  if (rejection) {
    const instead = current === undefined ? "No usable version is left." : `The job goes on with version ${current}.`;
    throw new SidestreamError(
      `Version ${version} of "${name}" was rejected by the operator "${rejection.operator}". ${instead}\n${rejection.problem}`,
    );
  }
  if (outcome === "timed out") {
    throw new SidestreamError(
      [
        `Version ${version} of "${name}" is published, but not in service everywhere after ${waitTimeoutMs} ms (--wait-timeout-ms).`,
        ...operatorLines(uptake),
        "It goes into service once the operators can load it. The logs of those that are behind, and of their cache " +
          'sidecars, say what they wait for. To take it back, run "sidestream artifact rollback".',
      ].join("\n"),
    );
  }
  const overtaken = `"${name}" was published as version ${version}, but version ${current} has already taken its place.`;
  if (outcome === "unknown")
    logger.warn(`It is not known whether the operators accept version ${version} of "${name}".`);
  const idle = "No operator that takes new versions is running. Each gets the current version when it starts.";
  const lines = [current === version ? headline : overtaken, ...(outcome === "none running" ? [idle] : [])];
  await say([...lines, ...operatorLines(uptake)].join("\n"));
}

function operatorLines({ operators }: Uptake): string[] {
  return operators.map(({ operator, detail }) => `  The operator "${printable(operator)}" ${detail}.`);
}

async function reportRehearsal(rehearsal: Rehearsal, { json, force }: PublishFlags): Promise<void> {
  const failures = failuresIn(rehearsal.checks);
  const said = say(
    json ? JSON.stringify({ passes: failures === null, ...rehearsal }, undefined, 2) : rehearsalText(rehearsal),
  );
  if (failures === null || force) return said;
  // A closed pipe counts as success, which must not hide the failure from a CI job.
  await said.catch(() => undefined);
  throw new SidestreamError(`A publish of this content would be held back by ${failures}`);
}

function rehearsalText({ name, inService, unchanged, checks, diff }: Rehearsal): string {
  const table = asTable([["CHECK", "OUTCOME", "FOUND"], ...checks.map((one) => [one.check, one.outcome, one.message])]);
  return [
    diff && diffText(diff, `"${name}", from version ${inService} to the new content`),
    inService === null && `"${name}" has no version in service to compare with.`,
    unchanged ? "This content is in service already." : checks.length > 0 ? table : "No check applies.",
    "Nothing was published, since this is a dry run.",
  ]
    .filter(Boolean)
    .join("\n\n");
}

function say(text: string): Promise<void> {
  return writeText(process.stdout, `${text}\n`);
}
