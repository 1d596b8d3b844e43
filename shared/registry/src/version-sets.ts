// Makes the sets of versions of a replayable job, and finds the versions that a set names.
import { digestOf } from "@sidestream/base";
import type { RegistryContents } from "./contents";
import type { Artifact } from "./records";
import type { SetMember, VersionSet } from "./replay/records";

const ID_DIGITS = 16;

export type FoundInSet =
  /** The version that the set names. */
  | { readonly kind: "named"; readonly artifact: Artifact }
  /** The set is from a release that lacked the artifact or gave it other options, so its first usable version stands in. */
  | { readonly kind: "filled"; readonly artifact: Artifact | undefined }
  | { readonly kind: "gone"; readonly member: SetMember };

export function memberOf({ name, version, sha256, preparation }: Artifact): SetMember {
  return { name, version, sha256, preparation: digestOf(preparation) };
}

export function versionsByName(versions: ReadonlyArray<Pick<Artifact, "name" | "version">>): Record<string, number> {
  return Object.fromEntries(versions.map(({ name, version }) => [name, version]));
}

/** Equal members give the same id, so processes that choose the same versions need not agree on one. */
export function versionSetOf(given: readonly SetMember[]): VersionSet {
  const members = given.toSorted((one, other) => (one.name < other.name ? -1 : 1));
  const id = digestOf(members.map(({ name, version, sha256, preparation }) => [name, version, sha256, preparation]));
  return { id: id.slice(0, ID_DIGITS), members };
}

/** A rejected version is found too, because a rejection does not change what earlier records saw. */
export function findInSet(registry: RegistryContents, set: VersionSet, name: string, preparation: string): FoundInSet {
  const member = set.members.find((one) => one.name === name && one.preparation === digestOf(preparation));
  if (!member) return { kind: "filled", artifact: registry.candidates(name, preparation).at(-1) };
  const artifact = versionNamedBy(registry, member);
  return artifact ? { kind: "named", artifact } : { kind: "gone", member };
}

export function versionNamedBy(registry: RegistryContents, { name, version, sha256 }: SetMember): Artifact | undefined {
  return registry.versionsOf(name).find((one) => one.version === version && one.sha256 === sha256);
}

/** The version that an override names in place of this one, if it is still kept. */
export function replacementOf(
  registry: RegistryContents,
  overridden: Pick<Artifact, "name" | "version">,
): Artifact | undefined {
  const replacement = registry.overrideOf(overridden)?.replacement;
  return registry.versionsOf(overridden.name).find(({ version }) => version === replacement);
}
