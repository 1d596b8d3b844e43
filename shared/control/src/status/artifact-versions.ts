import { type Artifact, type CheckResult, failuresIn, type Registry } from "@sidestream/registry";

/** One version of an artifact. `problem` is the reason why an operator rejected it, or why it was held back. */
export type VersionStatus = Pick<
  Artifact,
  "name" | "version" | "kind" | "size" | "sha256" | "source" | "publishedBy" | "restores"
> & {
  readonly state: "current" | "rejected" | "held" | "kept";
  readonly publishedAt: string;
  readonly problem: string | null;
  /** Null unless the version is a table, and for a version that Sidestream 0.1.0 published. */
  readonly rows: number | null;
  readonly checks: CheckResult[];
  /** Whether it was published although a check failed. */
  readonly forced: boolean;
  /** In a replayable job, the version that an override names for records that cannot use this one. */
  readonly override: number | null;
};

/** Every version that is kept, sorted by the artifact's name and then newest first. */
export function versionStatuses(registry: Registry): VersionStatus[] {
  return [
    ...registry.allVersions().map((artifact) => describe(artifact, registry)),
    ...registry.heldVersions().map((artifact) => describeHeld(artifact, registry)),
  ].sort((one, other) => one.name.localeCompare(other.name) || other.version - one.version);
}

export function whyHeld(held: Artifact, registry: Registry): string {
  return failuresIn(registry.checkReportOn(held)?.results ?? []) ?? "a check failed";
}

function describeHeld(held: Artifact, registry: Registry): VersionStatus {
  return { ...describe(held, registry), state: "held", problem: whyHeld(held, registry) };
}

function describe(artifact: Artifact, registry: Registry): VersionStatus {
  const { name, version, kind, size, sha256, source, publishedBy, restores } = artifact;
  const problem = registry.rejectionOf(artifact)?.problem ?? null;
  const state = problem !== null ? "rejected" : registry.current(name) === artifact ? "current" : "kept";
  const report = registry.checkReportOn(artifact);
  return {
    name,
    version,
    state,
    kind,
    size,
    sha256,
    source,
    publishedAt: new Date(artifact.publishedAt).toISOString(),
    publishedBy,
    restores,
    problem,
    rows: report?.rows ?? null,
    checks: (report?.results ?? []).map(({ check, outcome, message }) => ({ check, outcome, message })),
    forced: report?.forced ?? false,
    override: registry.overrideOf(artifact)?.replacement ?? null,
  };
}
