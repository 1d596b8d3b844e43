import { type PruneDependencies, pruneVersions } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import type { Artifact, FileRecord, Registry } from "@sidestream/registry";
import { fileNamed } from "../submitted-job";
import { findingsCopiedFrom } from "./checker";
import { pruneHeld } from "./held-versions";

/**
 * Publishes an older version's content as a new version. Without `to`, repeated calls go back one more version each
 * time. No checks run, since that content has been published before.
 */
export async function rollBack(
  registry: Registry,
  name: string,
  to: number | undefined,
  deps: PruneDependencies,
): Promise<Artifact> {
  const [current, ...older] = registry.candidates(name);
  const registered = fileNamed(registry, name);
  const usable = registry.versionsOf(name).filter(({ preparation }) => preparation === registered.preparation);
  const target =
    to === undefined
      ? older.find(({ version }) => version < (current?.restores ?? Number.POSITIVE_INFINITY))
      : usable.find(({ version }) => version === to);
  if (!target) throw noSuchVersion(registry, registered, to);
  const artifact = await registry.publishArtifact(
    {
      ...target,
      blob: target.blob && { ...target.blob, reused: true },
      restores: target.restores ?? target.version,
      publishedBy: "rollback",
    },
    undefined,
    { findings: findingsCopiedFrom(target, registry), outcome: "passed" },
  );
  await pruneVersions(registry, name, deps);
  await pruneHeld(registry, name, deps);
  return artifact;
}

/** Names every version that `artifact list` shows, and says why some are of no use. */
function noSuchVersion(registry: Registry, { name, preparation }: FileRecord, to: number | undefined): SidestreamError {
  const published = registry.versionsOf(name);
  const held = registry.heldVersions().filter((version) => version.name === name);
  const outdated = published.filter((version) => version.preparation !== preparation);
  const numbers = (versions: readonly Artifact[]): string =>
    versions
      .map(({ version }) => version)
      .sort((one, other) => other - one)
      .join(", ");
  const sentences = [
    [...published, ...held].some(({ version }) => version === to)
      ? `"${name}" cannot go back to version ${to}.`
      : `"${name}" has no ${to === undefined ? "earlier version" : `version ${to}`} to go back to.`,
    `The versions that are kept: ${numbers([...published, ...held])}.`,
    outdated.length > 0 &&
      `Made with other options than the job has now: ${numbers(outdated)}. Publish their source again.`,
    held.length > 0 &&
      `Held back, and never in service: ${numbers(held)}. To use one, run "sidestream artifact publish" with --held and --force.`,
  ];
  return new SidestreamError(sentences.filter(Boolean).join(" "));
}
