import { existsSync } from "node:fs";
import type { Plan } from "@sidestream/api";
import { SidestreamError } from "@sidestream/errors";
import type { Log } from "@sidestream/log";
import { Registry, registryTopicOf } from "@sidestream/registry";
import { type ServiceSetting, withKafka } from "@sidestream/service";
import { loadJob } from "./load-job";

interface Submitted {
  readonly log: Log;
  readonly registry: Registry;
  /** Known if the job was given by its file. */
  readonly plan: Plan | undefined;
}

/** `job` is the job's file, or its name for those who publish data without having the code. */
export async function withSubmitted(
  job: string,
  setting: ServiceSetting,
  use: (submitted: Submitted) => Promise<void>,
): Promise<void> {
  const plan =
    /\.[cm]?[jt]s$/.test(job) && (existsSync(job) || job.includes("/")) ? (await loadJob(job)).plan : undefined;
  const name = plan?.job ?? job;
  await withKafka(setting, async (log) => {
    if (!/^[\w.-]+$/.test(name) || (await log.partitionCount(registryTopicOf(name))) === undefined) {
      throw new SidestreamError(
        `No job named "${name}" has been submitted to this cluster. Give the job's file or its name.`,
      );
    }
    const registry = await Registry.open(log, name);
    await use({ log, registry, plan }).finally(() => registry.close());
  });
}
