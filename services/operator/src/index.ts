import { needsArtifacts, type OperatorPlan, type Plan } from "@sidestream/api";
import { PodFolder, remoteLease } from "@sidestream/artifacts";
import { quoteAll, SidestreamError } from "@sidestream/errors";
import { LoadedArtifacts, runOperator } from "@sidestream/runtime";
import { type ServiceSetting, withRegistry } from "@sidestream/service";

/** Runs one process of the named operator. True if the operator has finished, false if it was stopped first. */
export async function runOperatorService(plan: Plan, name: string, setting: ServiceSetting): Promise<boolean> {
  const operator = findOperator(plan, name);
  const { config, signal } = setting;
  if (needsArtifacts(plan, operator) && config.cache.podDir === "") {
    throw new SidestreamError(
      `The operator "${name}" reads what a cache sidecar supplies. Pass --pod-dir with that sidecar's folder.`,
    );
  }
  const finished = await withRegistry(plan.job, setting, (log, registry) => {
    const folder = new PodFolder(config.cache.podDir);
    const lease = remoteLease(folder.leaseSocket);
    return runOperator(
      { ...setting, plan, operator, log, registry, folder, lease, loaded: new LoadedArtifacts() },
      signal,
    ).finally(lease.end);
  });
  return finished ?? false;
}

function findOperator(plan: Plan, name: string): OperatorPlan {
  const operator = plan.operators.find((candidate) => candidate.name === name);
  if (operator) return operator;
  throw new SidestreamError(
    `No operator is named "${name}". This job has: ${quoteAll(plan.operators.map((known) => known.name))}.`,
  );
}
