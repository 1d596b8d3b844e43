import { overrideVersion, type ServiceDependencies } from "@sidestream/control";
import { withSubmitted } from "./submitted-job";

export function override(
  job: string,
  request: Parameters<typeof overrideVersion>[1],
  deps: ServiceDependencies,
): Promise<void> {
  return withSubmitted(job, deps, async ({ registry }) => {
    const { name, version, replacement } = await overrideVersion(registry, request);
    process.stdout.write(
      `A record that cannot be processed with version ${version} of "${name}" now gets version ${replacement}, in replays too. ` +
        "An operator that has stopped on such a record goes on at its next start.\n",
    );
  });
}
