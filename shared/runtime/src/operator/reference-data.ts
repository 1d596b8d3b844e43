import { type OperatorPlan, stepsOf } from "@sidestream/api";
import { reportActive } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/errors";
import { pause } from "@sidestream/waiting";
import type { Variable } from "../variables/variable-store";
import type { OperatorSetting } from "./operator-run";

export interface ReferenceData {
  /** Local paths by name. */
  readonly files: ReadonlyMap<string, string>;
  readonly variables: ReadonlyMap<string, Variable>;
}

const FIRST_POLL_MS = 5;
const LONGEST_POLL_MS = 200;
const QUIET_WAIT_MS = 3_000;

/** Whether the operator has a function that could ask for a cached file. */
export function runsFunctions(operator: OperatorPlan): boolean {
  return stepsOf(operator.head).some(({ step }) => "fn" in step);
}

/** Waits until the sidecar has supplied the current version of everything. Gives nothing if `signal` comes first. */
export async function awaitReferenceData(
  setting: OperatorSetting,
  signal: AbortSignal,
): Promise<ReferenceData | undefined> {
  const { plan, operator, variables } = setting;
  const data = { files: new Map<string, string>(), variables: new Map<string, Variable>() };
  for (const name of [...(runsFunctions(operator) ? plan.files.map((file) => file.name) : []), ...operator.variables]) {
    const path = await awaitArtifact(name, setting, signal);
    if (path === undefined) return undefined;
    if (operator.variables.includes(name)) data.variables.set(name, variables.load(name, path));
    else data.files.set(name, path);
  }
  return data;
}

async function awaitArtifact(
  name: string,
  { registry, folder, config, logger, health, metrics, operator }: OperatorSetting,
  signal: AbortSignal,
): Promise<string | undefined> {
  const started = performance.now();
  let said = false;
  for (let pollMs = FIRST_POLL_MS; !signal.aborted; pollMs = Math.min(pollMs * 1.5, LONGEST_POLL_MS)) {
    const artifact = registry.current(name);
    if (artifact && folder.has(artifact)) {
      reportActive(metrics, artifact, { operator: operator.name });
      return folder.pathOf(artifact);
    }
    const failure = artifact && (await folder.failureOf(artifact));
    if (failure) throw new SidestreamError(failure);
    const publisher = registry.job?.operators.find(({ publishes }) => publishes === name)?.name;
    const awaited = artifact
      ? `the cache sidecar to supply "${name}" (${artifact.source})`
      : `the operator "${publisher}" to seal the broadcast variable "${name}"`;
    health.waitingFor(awaited);
    const waited = performance.now() - started;
    if (waited > config.cache.waitTimeoutMs) {
      throw new SidestreamError(
        `Gave up waiting for ${awaited} after ${config.cache.waitTimeoutMs} ms (cache.waitTimeoutMs). Check that it is running.`,
      );
    }
    if (waited > QUIET_WAIT_MS && !said) logger.info(`Waiting for ${awaited}`);
    said ||= waited > QUIET_WAIT_MS;
    await pause(pollMs, signal);
  }
  return undefined;
}
