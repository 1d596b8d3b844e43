import { artifactNamesOf, type OperatorPlan, operatorsFrom, type Plan, preparationIn } from "@sidestream/api";
import {
  type Artifact,
  memberOf,
  type OperatorRecord,
  type Registry,
  type VersionSet,
  versionSetOf,
} from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import type { ReferenceData } from "../reference/reference-data";

/** How long a process that starts waits for the other operators to open on the newest versions. */
const START_PATIENCE_MS = 30_000;

export interface AgreedSetDependencies {
  readonly plan: Plan;
  readonly operator: OperatorPlan;
  readonly record: Pick<OperatorRecord, "replayable">;
  readonly registry: Registry;
  readonly logger: Logger;
}

interface Agreement {
  /** Undefined if some artifact has no version that this process and all of the operators have opened on. */
  readonly set: VersionSet | undefined;
  /** What keeps the set from having the newest version of every artifact, if anything does. */
  readonly awaited: string | undefined;
}

/**
 * The set for new records: the newest versions that this operator and all later ones have opened on. A record cannot
 * change its set on the way, so a version that a later operator might still reject is not used yet.
 */
export class AgreedSet {
  /** Undefined while there is no agreement. */
  now: VersionSet | undefined;
  /** The last set that was agreed. */
  last: VersionSet | undefined;
  /**
   * False at the start, until the newest versions are agreed. Otherwise, when a job starts after a publish, the operator
   * that is ready first would give its whole backlog the old versions.
   */
  hasBegun = false;
  private deadline: number | undefined;
  private awaited: string | undefined;
  private announced: string | undefined;

  constructor(private readonly deps: AgreedSetDependencies) {}

  async refresh(inService: ReferenceData): Promise<void> {
    const { record, registry, logger } = this.deps;
    const { set, awaited } = findAgreement(this.deps, inService);
    this.awaited = awaited;
    // As everywhere, a bounded pipeline does not start on older versions.
    this.deadline ??= performance.now() + (record.replayable ? Number.POSITIVE_INFINITY : START_PATIENCE_MS);
    if (!this.hasBegun && awaited) {
      if (performance.now() < this.deadline) return;
      logger.warn(`Going on with older versions, where there are any, while waiting for ${awaited}`);
    }
    if (set) await registry.noteVersionSet(set);
    this.hasBegun = true;
    this.now = set;
    this.last = set ?? this.last;
  }

  /** Call when a record cannot be processed for want of a set. */
  announceWait(): void {
    const { awaited } = this;
    if (awaited && awaited !== this.announced) this.deps.logger.info(`Records are waiting for ${awaited}`);
    this.announced = awaited;
  }
}

function findAgreement({ plan, operator, registry }: AgreedSetDependencies, inService: ReferenceData): Agreement {
  const operators = operatorsFrom(plan, operator).filter(({ name }) => {
    const record = registry.operator(name);
    return !record || !registry.hasFinished(record);
  });
  const namesOf = new Map(operators.map((one) => [one.name, artifactNamesOf(plan, one)]));
  const yetToOpen = (artifact: Artifact): string | undefined =>
    [...namesOf].find(
      ([name, names]) =>
        names.includes(artifact.name) &&
        !registry.verdictsOn(artifact).some((verdict) => verdict.operator === name && verdict.problem === null),
    )?.[0];
  const agreed: Array<Artifact | undefined> = [];
  let awaited: string | undefined;
  for (const name of new Set([...namesOf.values()].flat())) {
    const candidates = registry.candidates(name, preparationIn(plan, name));
    const artifact = candidates.find((one) => yetToOpen(one) === undefined);
    // Until this process has opened on the version too, records that used it would only wait.
    const isOpenHere = artifact && (inService.versionOf(name) ?? artifact).version >= artifact.version;
    agreed.push(isOpenHere ? artifact : undefined);
    const [newest] = candidates;
    if (!newest) awaited ??= `a usable version of "${name}"`;
    else if (!isOpenHere || artifact !== newest)
      awaited ??= `the operator "${yetToOpen(newest) ?? operator.name}" to open on version ${newest.version} of "${name}"`;
  }
  const isComplete = agreed.every((artifact) => artifact !== undefined);
  return { set: isComplete ? versionSetOf(agreed.map(memberOf)) : undefined, awaited };
}
