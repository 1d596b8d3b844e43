import { quoteAll, SidestreamError } from "@sidestream/base";
import type { Artifact, Registry } from "@sidestream/registry";

/** Returns the version with this number, even if it was rejected or held back. By default it is the one in service. */
export function findVersion(registry: Registry, name: string, version?: number): Artifact {
  const versions = knownVersions(registry, name);
  const found = version === undefined ? registry.current(name) : versions.find((known) => known.version === version);
  if (found) return found;
  throw new SidestreamError(
    `"${name}" has no version ${version ?? "in service"}. The versions that are kept: ${numbersOf(versions)}.`,
  );
}

/**
 * Chooses the two versions of a diff. `to` is by default the newest version. `from` is by default the one before `to`,
 * passing over those that were rejected or held back, since `to` never replaced those.
 */
export function findVersionPair(
  registry: Registry,
  name: string,
  { from, to }: { readonly from?: number | undefined; readonly to?: number | undefined },
): [from: Artifact, to: Artifact] {
  const versions = knownVersions(registry, name);
  const newer = to === undefined ? (versions[0] as Artifact) : findVersion(registry, name, to);
  if (from !== undefined) return [findVersion(registry, name, from), newer];
  const isOlder = ({ version }: Artifact): boolean => version < newer.version;
  const older =
    registry.versionsOf(name).find((known) => isOlder(known) && !registry.rejectionOf(known)) ?? versions.find(isOlder);
  if (older) return [older, newer];
  throw new SidestreamError(
    `"${name}" has no version before ${newer.version} to compare it with. The versions that are kept: ${numbersOf(versions)}.`,
  );
}

/** Newest first, and never empty. */
function knownVersions(registry: Registry, name: string): Artifact[] {
  const all = [...registry.allVersions(), ...registry.heldVersions()];
  const versions = all.filter((artifact) => artifact.name === name);
  if (versions.length > 0) return versions.sort((one, other) => other.version - one.version);
  if (registry.file(name) || registry.sealerOf(name)) throw new SidestreamError(`"${name}" has no version yet.`);
  const names = [...new Set(all.map((artifact) => artifact.name))].sort();
  throw new SidestreamError(
    `No artifact is named ${JSON.stringify(name)}. The job has: ${quoteAll(names) || "none"}. ` +
      'A topic table has no versions, so read its topic with "sidestream consume".',
  );
}

function numbersOf(versions: readonly Artifact[]): string {
  return versions.map(({ version }) => version).join(", ");
}
