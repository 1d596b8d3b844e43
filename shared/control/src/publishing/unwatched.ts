// A watcher knows the job as it was when its process started, and a later submit may have changed it.
import { type CachedFile, type Plan, watchedFilesOf } from "@sidestream/api";
import { locate } from "@sidestream/artifacts";
import { quoteAll } from "@sidestream/base";
import type { Registry } from "@sidestream/registry";
import type { Logger } from "@sidestream/telemetry";
import { submittedRules } from "./check-rules";

interface Jobs {
  readonly plan: Plan;
  readonly registry: Registry;
}

/** Whether the submitted job watches this same source, with no other `validate`. During an upgrade, this process may run another release. */
export function isRegistered(file: CachedFile, { plan, registry }: Jobs): boolean {
  const { name, preparation, uri } = file;
  const record = registry.file(name);
  return (
    registry.isWatched(name) &&
    record?.preparation === preparation &&
    record.source === locate(uri, plan.baseDir).shown &&
    !submittedRules(file, registry).lacksValidate
  );
}

/** Warns whenever the submitted job watches a source that this process does not, since that source may go stale. */
export async function warnOfUnwatched(deps: Jobs & { readonly logger: Logger }, signal: AbortSignal): Promise<void> {
  const { plan, registry, logger } = deps;
  const unwatched = (): string[] => {
    const own = watchedFilesOf(plan).filter((file) => isRegistered(file, deps));
    const names = (registry.job?.files ?? []).map(({ name }) => name);
    return names.filter((name) => registry.isWatched(name) && !own.some((file) => file.name === name));
  };
  for (let names: string[] = []; await registry.until(() => quoteAll(unwatched()) !== quoteAll(names), { signal }); ) {
    names = unwatched();
    if (names.length === 0) continue;
    logger.warn(
      { artifacts: names },
      `This process does not watch ${quoteAll(names)}, because its copy of the job differs from the one that is ` +
        "submitted. Restart it with the submitted job's file, unless an upgrade is about to replace it.",
    );
  }
}
