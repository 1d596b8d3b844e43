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

/** After the newest versions have been awaited for this long, a warning is logged, and a process that is starting goes on. */
const PATIENCE_MS = 30_000;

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
  private awaitedSince = 0;
  private hasWarned = false;
  private awaited: string | undefined;
  private announced: string | undefined;

  constructor(private readonly deps: AgreedSetDependencies) {}

  /** Whether newer versions are awaited, and it is not yet time to warn of that. */
  get isWaiting(): boolean {
    return this.awaited !== undefined && !this.hasWarned;
  }

  async refresh(inService: ReferenceData): Promise<void> {
    const { record, registry, logger } = this.deps;
    const { set, awaited } = findAgreement(this.deps, inService);
    if (this.awaited === undefined) [this.awaitedSince, this.hasWarned] = [performance.now(), false];
    this.awaited = awaited;
    if (this.isWaiting && performance.now() - this.awaitedSince >= PATIENCE_MS) {
      this.hasWarned = true;
      logger.warn(`New records cannot have the newest versions, since the job is still waiting for ${awaited}`);
    }
    // As everywhere, a bounded pipeline does not start on older versions.
    if (!this.hasBegun && awaited && (!this.hasWarned || record.replayable)) return;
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
    [...namesOf].find(([name, names]) => names.includes(artifact.name) && !hasOpened(name, artifact, registry))?.[0];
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

/** A verdict is that of one process. Another process of the operator may still be opening, and may yet reject the version. */
function hasOpened(operator: string, artifact: Artifact, registry: Registry): boolean {
  const record = registry.operator(operator);
  const isAccepted = registry.verdictsOn(artifact).some((one) => one.operator === operator && one.problem === null);
  if (!record || !isAccepted) return false;
  return [...Array(record.parallelism).keys()].every((partition) => {
    const opened = registry.hasFinished(record, partition) ? undefined : registry.servingOf(record, partition)?.opened;
    return !opened || !Object.hasOwn(opened, artifact.name) || (opened[artifact.name] as number) >= artifact.version;
  });
}
