import type { ServiceDependencies } from "@sidestream/control";
import type { Command } from "commander";
import { addSettings, runCommand } from "../process/run-command";
import { addCommand } from "./add-command";
import { JOB_ARGUMENT, wholeNumber } from "./flags";
import { addInspectCommands } from "./inspect";
import { addOverrideCommand } from "./override";

export function addArtifactCommands(program: Command): void {
  const artifact = addCommand(
    program,
    "artifact",
    "Publish, list and roll back versions of reference data",
    "artifact list flights --brokers 127.0.0.1:9092",
  );
  const versions = (usage: string, description: string, example: string): Command =>
    addSettings(
      addCommand(artifact, usage, `${description}. ${JOB_ARGUMENT}`, `artifact ${example} --brokers 127.0.0.1:9092`),
      usage.startsWith("publish") ? ["kafka", "origin", "s3", "hdfs"] : ["kafka"],
    );
  const onArtifacts = (
    self: Command,
    body: (commands: typeof import("../jobs/artifact.js"), deps: ServiceDependencies) => Promise<void>,
  ): Promise<void> =>
    runCommand(self, { observed: false }, async (deps) => body(await import("../jobs/artifact.js"), deps));
  versions(
    "publish <job> <name> [source]",
    "Publish a new version, by default from the registered source",
    "publish flights airports new-airports.csv",
  )
    .option("--snapshot", "Copy a remote source into Kafka")
    .action((job: string, name: string, source: string | undefined, options: { snapshot?: boolean }, self: Command) =>
      onArtifacts(self, ({ publish }, deps) => publish(job, name, source, options, deps)),
    );
  versions("list <job>", "Show the versions that are kept", "list flights")
    .option("--json", "Print JSON")
    .action((job: string, options: { json?: boolean }, self: Command) =>
      onArtifacts(self, ({ list }, deps) => list(job, options, deps)),
    );
  versions("rollback <job> <name>", "Put an earlier version back in service", "rollback flights airports")
    .option("--to <version>", "The version to go back to; by default the one before", wholeNumber(1, 2 ** 31 - 1))
    .action((job: string, name: string, options: { to?: number }, self: Command) =>
      onArtifacts(self, ({ rollback }, deps) => rollback(job, name, options, deps)),
    );
  addInspectCommands(artifact);
  addOverrideCommand(artifact);
}
