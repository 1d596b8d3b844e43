// Keeps the versions that failed a check, so that people can look at them.
import { type ContentStore, deleteBlob } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import type { Log } from "@sidestream/log";
import { type Artifact, type Findings, failuresIn, type Registry } from "@sidestream/registry";

interface HeldDependencies {
  readonly log: Log;
  /** With `selfContained`, the store has the content in place of the blob topic. */
  readonly store?: ContentStore;
  readonly selfContained?: boolean;
}

/** They are counted apart from cache.keepVersions, so that bad versions never push good ones out. */
const HELD_VERSIONS_KEPT = 3;

/** Thrown by a publisher once it has stored a version as held back. */
export class HeldBack extends SidestreamError {
  /** The message without its advice, for a caller that has no such command. */
  readonly refusal: string;

  constructor({ name, version }: Artifact, { results }: Findings) {
    const refusal = `Version ${version} of "${name}" is held back by ${failuresIn(results)?.replace(/\.?$/, ".")}`;
    super(
      `${refusal} If the content is right, publish it with "sidestream artifact publish JOB NAME --held ${version} --force".`,
    );
    this.refusal = refusal;
  }
}

/** Whether what is held back came from the registered source, and not from `artifact publish`. */
export function isSourceHeld(registry: Registry, name: string): boolean {
  const held = registry.heldBack(name);
  return held !== undefined && held.publishedBy !== "publish";
}

/** The held-back versions that are newer than every published one. */
export function pendingVersions(registry: Registry, name: string): Artifact[] {
  const published = registry.versionsOf(name)[0]?.version ?? 0;
  return registry.heldVersions().filter((held) => held.name === name && held.version > published);
}

/**
 * Records which content was offered last: a held-back version with what the checks found this time, or else nothing but
 * the version in service. A source that flaps thus changes a flag, and adds no version.
 */
export async function noteOffered(
  registry: Registry,
  name: string,
  offered?: { readonly held: Artifact; readonly findings: Findings },
): Promise<void> {
  for (const held of pendingVersions(registry, name)) {
    const report = registry.checkReportOn(held);
    const isOffered = held.version === offered?.held.version;
    if (report)
      await registry.noteCheckReport({ ...report, ...(isOffered && offered.findings), withdrawn: !isOffered });
  }
}

/** Deletes all but an artifact's newest held-back versions, and those older than every published version that is kept. */
export function pruneHeld(registry: Registry, name: string, deps: HeldDependencies): Promise<void> {
  const oldest = registry.versionsOf(name).at(-1)?.version ?? 0;
  const own = registry.heldVersions().filter((held) => held.name === name);
  const dropped = own.filter((held, index) => index >= HELD_VERSIONS_KEPT || held.version < oldest);
  return removeHeld(registry, (held) => !dropped.includes(held), deps);
}

/** Deletes the held-back versions of artifacts that are gone. */
export function pruneOrphanedHeld(registry: Registry, deps: HeldDependencies): Promise<void> {
  return removeHeld(registry, ({ name }) => registry.versionsOf(name).length > 0, deps);
}

async function removeHeld(
  registry: Registry,
  isKept: (held: Artifact) => boolean,
  { log, store, selfContained }: HeldDependencies,
): Promise<void> {
  for (const { blob, size, sha256 } of await registry.removeHeld(isKept)) {
    if (blob && !registry.needsBlob(blob)) await deleteBlob(log, registry.jobName, blob, size);
    const isShared = [...registry.allVersions(), ...registry.heldVersions()].some((kept) => kept.sha256 === sha256);
    if (selfContained && !isShared) await store?.remove(sha256);
  }
}
