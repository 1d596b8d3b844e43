import { artifactNamesOf, type OperatorPlan, type Plan, preparationIn } from "@sidestream/api";
import { messageOf, SidestreamError } from "@sidestream/base";
import {
  type Artifact,
  findInSet,
  memberOf,
  type Registry,
  replacementOf,
  type VersionSet,
  versionSetOf,
} from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import { LoadFailure } from "../reference/loaded-resources";

const MOST_REMEMBERED = 1_000;

/** A set, with the versions of it that this operator loads. */
export interface ResolvedSet {
  readonly set: VersionSet;
  readonly artifacts: readonly Artifact[];
  /** The ids of the sets that this one stands in for. They are never tried again, so overrides cannot go in a circle. */
  readonly replaces: readonly string[];
}

export interface SetResolverDependencies {
  readonly plan: Plan;
  readonly operator: OperatorPlan;
  readonly registry: Registry;
  readonly logger: Logger;
}

type Version = Pick<Artifact, "name" | "version">;

/** Turns a set's id into versions, and applies overrides where a version cannot be used. */
export class SetResolver {
  private readonly names: readonly string[];
  private readonly resolved = new Map<string, ResolvedSet>();
  /** By id, the sets that could not be loaded or opened, and what is used in their place. */
  private readonly unusable = new Map<string, VersionSet>();

  constructor(private readonly deps: SetResolverDependencies) {
    this.names = artifactNamesOf(deps.plan, deps.operator);
  }

  /** `where` names the record, for errors. */
  async byId(id: string, where: () => string): Promise<ResolvedSet> {
    const { registry } = this.deps;
    const known = this.resolved.get(id);
    if (known) return known;
    if (!registry.versionSet(id)) await registry.catchUp();
    const set = registry.versionSet(id);
    if (!set) {
      throw new SidestreamError(
        `The record ${where()} uses a set of versions that the registry no longer has. Run "sidestream reset".`,
      );
    }
    const resolved = await this.resolve(set, [], where);
    if (this.resolved.size === MOST_REMEMBERED) this.resolved.clear();
    this.resolved.set(id, resolved);
    return resolved;
  }

  async resolve(set: VersionSet, replaces: readonly string[], where: () => string): Promise<ResolvedSet> {
    const { plan, registry, logger } = this.deps;
    const instead = (other: VersionSet): Promise<ResolvedSet> => this.resolve(other, [...replaces, set.id], where);
    const standIn = this.unusable.get(set.id);
    if (standIn && !replaces.includes(standIn.id)) return instead(standIn);
    const artifacts: Artifact[] = [];
    for (const name of this.names) {
      const found = findInSet(registry, set, name, preparationIn(plan, name));
      if (found.kind === "gone") {
        const other = this.overridden({ set, replaces }, [found.member]);
        if (!other) throw this.gone(found.member, where());
        logger.warn(
          `Version ${found.member.version} of "${name}" is gone, so its records use the version that an override names.`,
        );
        return instead(other);
      }
      if (!found.artifact) throw new SidestreamError(`"${name}" has no usable version for the record ${where()}.`);
      if (found.kind === "filled") {
        logger.warn(
          `When the record ${where()} got its versions, the job did not have "${name}" with its present options. That ` +
            `record and those like it use version ${found.artifact.version}, the first that has them.`,
        );
      }
      artifacts.push(found.artifact);
    }
    // Later operators look the set up by the id that this one passes on.
    await registry.noteVersionSet(set);
    return { set, artifacts, replaces };
  }

  /** The versions that the set names for this operator, or undefined if it lacks one. Unlike `byId`, it never fails. */
  namedBy(set: VersionSet): Artifact[] | undefined {
    const { plan, registry } = this.deps;
    const found = this.names.map((name) => findInSet(registry, set, name, preparationIn(plan, name)));
    return found.every((one) => one.kind === "named") ? found.map(({ artifact }) => artifact) : undefined;
  }

  /** The set with those of `versions` replaced that have an override, or undefined if none has. */
  overridden({ set, replaces }: Omit<ResolvedSet, "artifacts">, versions: readonly Version[]): VersionSet | undefined {
    const replacements = versions.flatMap((version) => replacementOf(this.deps.registry, version) ?? []);
    const kept = set.members.filter((member) => !replacements.some(({ name }) => name === member.name));
    const other = versionSetOf([...kept, ...replacements.map(memberOf)]);
    return [set.id, ...replaces].includes(other.id) ? undefined : other;
  }

  /** Call if the set failed to load or open. Throws unless an override names something to use in its place. */
  noteUnusable(failed: ResolvedSet, error: unknown): void {
    const suspects = error instanceof LoadFailure ? [error.artifact] : failed.artifacts;
    const other = this.overridden(failed, suspects);
    if (!other) throw new SidestreamError(messageOf(error) + this.adviceOn(suspects), { cause: error });
    this.deps.logger.warn({ problem: messageOf(error) }, "Using the version that an override names");
    this.unusable.set(failed.set.id, other);
    this.resolved.clear();
  }

  adviceOn(versions: readonly Version[]): string {
    const [first] = versions;
    if (!first) return "";
    const all = versions.map(({ name, version }) => `version ${version} of "${name}"`).join(" and ");
    const [which, command] = versions.length === 1 ? ["that", first] : ["a", undefined];
    return (
      `\nThe record uses ${all}. In a replayable job, it may keep that through a publish or a rollback. If ${which} ` +
      `version is at fault, put a good one in service, and then run ${this.overrideCommand(command)}.`
    );
  }

  private gone(version: Version, where: string): SidestreamError {
    return new SidestreamError(
      `The record ${where} uses version ${version.version} of "${version.name}", which is no longer kept ` +
        `(cache.keepReplayVersions). To give its records the current version, run ${this.overrideCommand(version)}.`,
    );
  }

  private overrideCommand(version: Version | undefined): string {
    // People paste this command into a shell, so a name that the shell would interpret is left out.
    const name = version && /^\w[\w.-]*$/.test(version.name) ? version.name : "NAME";
    return `"sidestream artifact override ${this.deps.plan.job} ${name} ${version?.version ?? "VERSION"}"`;
  }
}
