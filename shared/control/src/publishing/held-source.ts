import type { CachedFile } from "@sidestream/api";
import { type FetchDependencies, fetchVersion } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import type { Registry } from "@sidestream/registry";
import { hasContentOf } from "./checker";
import type { ReadFile } from "./read-file";

/** The content of a version that was held back. */
export interface HeldSource {
  readonly held: number;
}

/** Reads exactly what was held back, which its source may no longer have. */
export async function readHeld(file: CachedFile, { held }: HeldSource, deps: FetchDependencies): Promise<ReadFile> {
  const { name, preparation } = file;
  const own = deps.registry.heldVersions().filter((one) => one.name === name);
  const version = own.find((one) => one.version === held);
  if (!version) {
    const numbers = own.map((one) => one.version).join(", ") || "none";
    throw new SidestreamError(
      `Version ${held} of "${name}" is not held back. The held-back versions that are kept: ${numbers}.`,
    );
  }
  if (version.preparation !== preparation)
    throw new SidestreamError(
      `Version ${held} of "${name}" was made with other options than the job has now. Publish its source again.`,
    );
  await fetchVersion(version, deps);
  const { kind, sha256, size, source, fileName, blob } = version;
  return {
    file,
    validator: null,
    content: { kind, sha256, size, source, fileName, shared: blob === null, validators: [] },
  };
}

/** Somebody who forces a publish and names no source most likely means the version that has just been held back. */
export function requireMeantSource(read: ReadFile, registry: Registry): void {
  const held = registry.heldBack(read.file.name);
  if (!held || held.source === read.content.source || hasContentOf(read, held)) return;
  throw new SidestreamError(
    `Nothing was published: version ${held.version} is held back, and came from ${held.source}, but this would force what ` +
      `${read.content.source} holds. Add --held ${held.version} to force that version, or else name the source.`,
  );
}
