import { artifactNamesOf, type OperatorPlan, operatorsFrom, type Plan, preparationIn } from "@sidestream/api";
import { type Artifact, memberOf, type Registry, type VersionSet, versionSetOf } from "@sidestream/registry";
import type { ReferenceData } from "../reference/reference-data";

export interface Agreement {
  /** Undefined if some artifact has no version that this process and all of the operators have opened on. */
  readonly set: VersionSet | undefined;
  /** What keeps the set from having the newest version of every artifact, if anything does. */
  readonly awaited: string | undefined;
}

/**
 * Finds the set for new records: the newest versions that this operator and all later ones have opened on. A record
 * cannot change its set on the way, so a version that a later operator might still reject is not used yet.
 */
export function findAgreedSet(
  plan: Plan,
  operator: OperatorPlan,
  registry: Registry,
  inService: ReferenceData,
): Agreement {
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
