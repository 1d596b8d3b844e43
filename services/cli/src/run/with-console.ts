import type { Plan } from "@sidestream/api";
import { TemporaryFolder } from "@sidestream/artifacts";
import { aborted, runBeside } from "@sidestream/base";
import { JobConsole } from "@sidestream/console";
import type { ServiceDependencies } from "@sidestream/control";
import type { OnSubmitted, RunJob } from "./run";

/** Serves the console while the job runs, and after it has finished. Returns whether the job ran to its end. */
export async function runWithConsole({ job }: Plan, runJob: RunJob, deps: ServiceDependencies): Promise<boolean> {
  const { config, logger, signal } = deps;
  // Listening comes first, so that a port that is taken stops the command before the job has done anything.
  const page = await JobConsole.listen(job, deps);
  // A job would delete a folder of its own when it ends, and on the embedded log no other copy of its versions exists.
  const cache = { ...config.cache, dir: config.cache.dir || new TemporaryFolder().path };
  let onSubmitted!: OnSubmitted;
  const submitted = new Promise<Parameters<OnSubmitted>>((resolve) => {
    onSubmitted = (...given) => resolve(given);
  });
  const follow = async (stop: AbortSignal): Promise<void> => {
    const [embedded] = (await Promise.race([submitted, aborted(stop)])) ?? [];
    if (stop.aborted) return;
    if (embedded) await page.followEmbedded(embedded, stop);
    else await page.followKafka({ attended: false }, stop);
  };
  let finished = false;
  const runAndStay = async (stop: AbortSignal): Promise<void> => {
    finished = await runJob({ ...deps, config: { ...config, cache }, signal: stop }, onSubmitted);
    if (!stop.aborted) logger.info(`The job has ended. Its console stays at ${page.url} until you press Ctrl-C`);
    await aborted(stop);
  };
  await runBeside(runAndStay, follow, signal).finally(() => page.close());
  return finished;
}
