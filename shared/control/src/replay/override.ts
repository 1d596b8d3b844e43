import { quoteAll, SidestreamError } from "@sidestream/base";
import { type Override, type Registry, replacementOf } from "@sidestream/registry";
import { isReplayable } from "./toggle";

export interface OverrideRequest {
  readonly name: string;
  readonly version: number;
  /** By default, the current version. */
  readonly replacement: number | undefined;
}

/** Records which version a replayable job uses for a record whose own version fails on it, does not open or is gone. */
export async function overrideVersion(registry: Registry, request: OverrideRequest): Promise<Override> {
  const { name, version } = request;
  if (registry.job?.operators.length && !isReplayable(registry)) {
    throw new SidestreamError(
      'The job is not replayable, so all of its records use the current version. To change that, run "sidestream artifact rollback".',
    );
  }
  const kept = registry.versionsOf(name);
  if (kept.length === 0) {
    const names = new Set(registry.allVersions().map((one) => one.name));
    throw new SidestreamError(`No artifact is named "${name}". The job has: ${quoteAll(names) || "none"}.`);
  }
  const inSets = registry.allVersionSets().flatMap(({ members }) => members.filter((one) => one.name === name));
  if (![...kept, ...inSets].some((one) => one.version === version))
    throw new SidestreamError(`"${name}" has no version ${version}, and no record has used one.`);
  const earlier = replacementOf(registry, request);
  if (earlier && request.replacement === undefined) {
    throw new SidestreamError(
      `Version ${version} of "${name}" has an override already, which names version ${earlier.version}. Another would ` +
        "change the results of a replay. To replace it anyway, pass --with.",
    );
  }
  const usable = registry.candidates(name).filter((one) => one.version !== version && !registry.overrideOf(one));
  const replacement = usable.find((one) => one.version === (request.replacement ?? registry.current(name)?.version));
  if (!replacement) {
    const problem =
      request.replacement !== undefined
        ? `Version ${request.replacement} of "${name}" cannot take the place of version ${version}.`
        : `"${name}" has no other version in service to take the place of version ${version}. Publish or roll back first.`;
    throw new SidestreamError(`${problem} --with takes: ${usable.map((one) => one.version).join(", ") || "none"}.`);
  }
  const override = { name, version, replacement: replacement.version, madeAt: Date.now() };
  await registry.noteOverride(override);
  return override;
}
