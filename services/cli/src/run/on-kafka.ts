import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { needsArtifacts, type OperatorPlan, watchedFilesOf } from "@sidestream/api";
import { TemporaryFolder } from "@sidestream/artifacts";
import { aborted, Changes, runBeside, runTogether } from "@sidestream/base";
import type { Config } from "@sidestream/config";
import type { ServiceDependencies } from "@sidestream/control";
import type { LoadedJob } from "../job-file/load-job";
import { submitPlan } from "../roles/roles";
import { runChildService } from "./child-service";
import type { OnSubmitted, RunCommandOptions } from "./run";

/**
 * Submits a job and runs its services as child processes, like one node with one pod. Returns whether the job ran to
 * its end.
 */
export async function runOnKafka(
  { path, plan }: LoadedJob,
  { replicas, discardUnread }: RunCommandOptions,
  deps: ServiceDependencies,
  onSubmitted?: OnSubmitted,
): Promise<boolean> {
  const scratch = new TemporaryFolder(deps.config.cache.dir);
  const config: Config = {
    ...deps.config,
    jobName: plan.job,
    cache: {
      ...deps.config.cache,
      dir: deps.config.cache.dir || scratch.path,
      podDir: join(scratch.path, "pod"),
    },
    nodeCache: { ...deps.config.nodeCache, listen: "127.0.0.1:0", token: randomBytes(24).toString("hex") },
    operator: { ...deps.config.operator, exitWhenFinished: true },
    // Each service takes a free port, and logs it.
    http: { listen: deps.config.http.listen.replace(/\d+$/, "0") },
  };
  await submitPlan(plan, config.cache.dir, { rerun: true, discardUnread }, deps);
  onSubmitted?.();
  deps.health.ready();

  let finished = true;
  const operators = plan.operators.flatMap((operator) => {
    const service = { title: `the operator "${operator.name}"`, args: ["operator", path, operator.name], config };
    return Array.from({ length: processesFor(operator, replicas) }, () => async (stop: AbortSignal) => {
      if (!(await runChildService(service, stop))) finished = false;
    });
  });
  const hasArtifacts = plan.operators.some((operator) => needsArtifacts(plan, operator));
  const watched = watchedFilesOf(plan).length > 0;
  await runBeside(
    (stop) => runTogether(operators, stop),
    (stop) => (hasArtifacts ? runCacheServices(config, watched ? [path] : [], stop) : aborted(stop)),
    deps.signal,
  );
  scratch.remove();
  return finished;
}

function processesFor({ parallelism }: OperatorPlan, replicas: number): number {
  return typeof parallelism === "number" ? Math.min(parallelism, replicas) : replicas;
}

function runCacheServices(config: Config, job: readonly string[], signal: AbortSignal): Promise<void> {
  const changes = new Changes();
  let url: string | undefined;
  const nodeCache = (stop: AbortSignal): Promise<unknown> =>
    runChildService(
      {
        title: "the node cache",
        args: ["node-cache", ...job],
        config,
        onMessage: (message) => {
          if ("listening" in message) url = message.listening;
          changes.notify();
        },
      },
      stop,
    );
  const sidecar = async (stop: AbortSignal): Promise<void> => {
    if (!(await changes.until(() => url !== undefined, { signal: stop }))) return;
    const reaching = { ...config, nodeCache: { ...config.nodeCache, url: url as string } };
    await runChildService({ title: "the cache sidecar", args: ["cache-sidecar"], config: reaching }, stop);
  };
  return runTogether([nodeCache, sidecar], signal);
}
