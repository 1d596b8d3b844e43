import { JobConsole } from "@sidestream/console";
import type { ServiceDependencies } from "@sidestream/control";
import { identifyJob } from "./submitted-job";

/** Serves the console of a job on Kafka, until stopped. */
export async function serveConsole(job: string, deps: ServiceDependencies): Promise<void> {
  const { name } = await identifyJob(job);
  const page = await JobConsole.listen(name, deps);
  // A console with probes is part of a deployment, where it may start before Kafka or the submit. It is ready at once,
  // so that its page can say what it waits for. A person at a terminal would rather hear of a mistake.
  const attended = deps.config.http.listen === "";
  deps.health.ready();
  await page.followKafka({ attended }, deps.signal).finally(() => page.close());
}
