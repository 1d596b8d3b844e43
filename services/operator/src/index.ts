import type { OperatorPlan, Plan } from "@sidestream/api";
import { PodFolder } from "@sidestream/artifacts";
import { quoteAll, SidestreamError } from "@sidestream/errors";
import { runOperator, runsFunctions, VariableStore } from "@sidestream/runtime";
import { type ServiceSetting, withRegistry } from "@sidestream/service";

/** Runs one process of the named operator. True if the operator has finished, false if it was stopped first. */
export async function runOperatorService(plan: Plan, name: string, setting: ServiceSetting): Promise<boolean> {
  const operator = findOperator(plan, name);
  const { config, signal } = setting;
  const needsArtifacts = operator.variables.length > 0 || (plan.files.length > 0 && runsFunctions(operator));
  if (needsArtifacts && config.cache.podDir === "") {
    throw new SidestreamError(
      `The operator "${name}" reads what a cache sidecar supplies. Pass --pod-dir with that sidecar's folder.`,
    );
  }
  const finished = await withRegistry(plan.job, setting, (log, registry) => {
    const folder = new PodFolder(config.cache.podDir);
    return runOperator({ ...setting, plan, operator, log, registry, folder, variables: new VariableStore() }, signal);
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
