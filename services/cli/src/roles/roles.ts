// The commands that a deployment runs, each in its own process: submit, operator, cache sidecar and node cache.
import type { Plan } from "@sidestream/api";
import { ContentStore, TemporaryFolder } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/base";
import { type ServiceDependencies, withKafka } from "@sidestream/control";
import { loadJob } from "../job-file/load-job";
import { logLookups } from "./log-lookups";

/** An IPC message from a service to the `run` command that started it. */
export type ServiceMessage = { readonly listening: string } | { readonly finished: true };

export interface SubmitOptions {
  readonly rerun?: boolean;
  readonly discardUnread?: boolean;
  readonly release?: string;
  readonly releaseFile?: string;
  readonly check?: boolean;
}

export async function submit(job: string, options: SubmitOptions, deps: ServiceDependencies): Promise<void> {
  await submitPlan((await loadJob(job)).plan, deps.config.cache.dir || new TemporaryFolder().path, options, deps);
}

export async function submitPlan(
  plan: Plan,
  cacheDir: string,
  { rerun = false, discardUnread, release: id, releaseFile, check }: SubmitOptions,
  deps: ServiceDependencies,
): Promise<void> {
  if (releaseFile !== undefined && id === undefined) throw new SidestreamError("--release-file needs --release.");
  const { checkJob, submitJob } = await import("@sidestream/control");
  const submission = { ...deps, plan, store: await ContentStore.open(cacheDir), rerun, discardUnread };
  if (check) return checkJob({ ...submission, log: new (await import("@sidestream/log")).EmbeddedLog() });
  const release =
    id === undefined ? undefined : { id, startedAt: Math.floor(performance.timeOrigin), wantedFile: releaseFile };
  await withKafka(deps, (log) => submitJob({ ...submission, log, release })).catch((error: unknown) => {
    throw error === deps.signal.reason ? new SidestreamError("Stopped before the job was submitted.") : error;
  });
}

export async function operator(job: string, name: string, deps: ServiceDependencies): Promise<void> {
  const { runOperatorService } = await import("@sidestream/operator");
  const loaded = { ...(await loadJob(job)), threadModule: require.resolve("./operator-thread.js") };
  const finished = await runOperatorService(loaded, name, deps);
  logLookups((await import("@sidestream/runtime")).tableCountsOf(deps.metrics), deps.logger);
  if (finished) await tellParent({ finished: true });
}

export async function cacheSidecar(operatorName: string | undefined, deps: ServiceDependencies): Promise<void> {
  await (await import("@sidestream/cache-sidecar")).runSidecarService(operatorName, deps);
}

export async function nodeCache(
  job: string | undefined,
  shareDir: string | undefined,
  deps: ServiceDependencies,
): Promise<void> {
  const plan = job === undefined ? undefined : (await loadJob(job)).plan;
  await (await import("@sidestream/node-cache")).runNodeCacheService(
    { plan, shareDir },
    deps,
    (url) => void tellParent({ listening: url }),
  );
}

function tellParent(message: ServiceMessage): Promise<unknown> {
  return new Promise((resolve) => (process.send ? process.send(message, resolve) : resolve(undefined)));
}
