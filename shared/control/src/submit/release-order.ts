// Keeps a retried or slow submit from replacing a later release. Helm's revision numbers cannot tell which release is
// later: a rollback brings an old number back, a reinstall starts at 1 again, and Argo CD is always at 1.

import { readFileSync } from "node:fs";
import { contentIdOf } from "@sidestream/artifacts";
import { reasonOf, SidestreamError } from "@sidestream/base";
import type { Registry } from "@sidestream/registry";
import type { ReadFile } from "../publishing/read-file";
import type { BoundedSource } from "./bounded-sources";
import type { ReleaseOptions } from "./submission";

/** Throws if the release file names another release. This stops a retry that starts after a later deployment. */
export function requireWanted({ id, wantedFile }: ReleaseOptions): void {
  if (wantedFile === undefined) return;
  let wanted: string;
  try {
    wanted = readFileSync(wantedFile, "utf8").trim();
  } catch (error) {
    throw new SidestreamError(`Cannot read --release-file ${wantedFile}: ${reasonOf(error)}.`);
  }
  if (wanted !== id) throw superseded(id, wanted);
}

/** Throws if another release's submit started after this one did. */
export async function requireLatest(release: ReleaseOptions, registry: Registry): Promise<void> {
  requireWanted(release);
  const later = await laterThan(release, registry);
  if (later !== undefined) throw superseded(release.id, later);
}

/** Records this submit's start. Call it before changing anything, so that a submit that started earlier stops. */
export async function beginRelease(release: ReleaseOptions, registry: Registry): Promise<void> {
  const { id, startedAt } = release;
  await requireLatest(release, registry);
  await registry.noteRelease({ digests: null, sourceDigests: {}, ...registry.release(id), id, startedAt });
}

/** Records the digests of what this release read, which a later submit of the same release can fall back on. */
export async function finishRelease(
  release: ReleaseOptions,
  files: readonly ReadFile[],
  sources: ReadonlyMap<string, BoundedSource>,
  registry: Registry,
): Promise<void> {
  const { id, startedAt } = release;
  const later = await laterThan(release, registry);
  // If the later submit has not finished yet, it will replace this release, as it should. If it has finished, this
  // submit may have overwritten its job record.
  if (later !== undefined && registry.release(later)?.digests) {
    throw new SidestreamError(
      `The releases "${id}" and "${later}" were submitted at the same moment, and the older may stand. Submit "${later}" again.`,
    );
  }
  const digests = Object.fromEntries(files.map(({ file, content }) => [file.name, contentIdOf(content)]));
  const sourceDigests = Object.fromEntries([...sources].map(([operator, { digest }]) => [operator, digest]));
  await registry.noteRelease({ id, startedAt, digests, sourceDigests });
}

async function laterThan({ id, startedAt }: ReleaseOptions, registry: Registry): Promise<string | undefined> {
  await registry.catchUp();
  // A time in the future comes from a wrong clock, and must not block every submit until then.
  return registry
    .allReleases()
    .find((other) => other.id !== id && other.startedAt > startedAt && other.startedAt <= Date.now())?.id;
}

function superseded(id: string, later: string): SidestreamError {
  return new SidestreamError(
    `The release "${id}" was not submitted, since the later release "${later}" has taken its place.`,
  );
}
