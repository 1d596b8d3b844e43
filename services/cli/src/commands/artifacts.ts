import type { Command } from "commander";
import type { PublishFlags, WaitFlags } from "../jobs/artifact-publish";
import { addSettings, type CommandDependencies, runCommand } from "../process/run-command";
import { addCommand } from "./add-command";
import { JOB_ARGUMENT, wholeNumber } from "./flags";
import { addInspectCommands } from "./inspect";
import { addOverrideCommand } from "./override";

const DEFAULT_WAIT_MS = 300_000;

export function addArtifactCommands(program: Command): void {
  const artifact = addCommand(
    program,
    "artifact",
    "Publish, list and roll back versions of reference data",
    "artifact list flights --brokers 127.0.0.1:9092",
  );
  const versions = (usage: string, description: string, example: string): Command =>
    addCommand(artifact, usage, `${description}. ${JOB_ARGUMENT}`, `artifact ${example} --brokers 127.0.0.1:9092`);
  const onArtifacts = (
    self: Command,
    body: (commands: typeof import("../jobs/artifact.js"), deps: CommandDependencies) => Promise<void>,
  ): Promise<void> =>
    runCommand(self, { observed: false }, async (deps) => body(await import("../jobs/artifact.js"), deps));
  const publishCommand = versions(
    "publish <job> <name> [source]",
    'Check a new version, publish it, and wait until it is in service. [source] is by default the registered source, and "-" is stdin',
    "publish flights airports new-airports.csv",
  )
    .option("--snapshot", "Copy a remote source into Kafka")
    .option("--force", "Publish it even if it fails a check")
    .option(
      "--held <version>",
      "Take the content of this held-back version in place of a source",
      wholeNumber(1, 2 ** 31 - 1),
    )
    .option("--dry-run", "Only show the diff and the checks' results, and fail if the publish would be held back")
    .option("--json", "With --dry-run, print JSON")
    .option(
      "--file-name <name>",
      "The file name for stdin, which decides its format; by default the registered source's",
    );
  addSettings(addWaitFlags(publishCommand), ["kafka", "origin", "s3", "hdfs"]).action(
    (job: string, name: string, source: string | undefined, options: PublishFlags, self: Command) =>
      onArtifacts(self, ({ publish }, deps) => publish(job, name, source, options, deps)),
  );
  const listCommand = versions("list <job>", "Show the versions that are kept", "list flights").option(
    "--json",
    "Print JSON",
  );
  addSettings(listCommand, ["kafka"]).action((job: string, options: { json?: boolean }, self: Command) =>
    onArtifacts(self, ({ list }, deps) => list(job, options, deps)),
  );
  const rollbackCommand = versions(
    "rollback <job> <name>",
    "Put an earlier version back in service",
    "rollback flights airports",
  ).option("--to <version>", "The version to go back to; by default the one before", wholeNumber(1, 2 ** 31 - 1));
  addSettings(addWaitFlags(rollbackCommand), ["kafka"]).action(
    (job: string, name: string, options: WaitFlags & { to?: number }, self: Command) =>
      onArtifacts(self, ({ rollback }, deps) => rollback(job, name, options, deps)),
  );
  addInspectCommands(artifact);
  addOverrideCommand(artifact);
}

function addWaitFlags(command: Command): Command {
  return command
    .option("--no-wait", "End without waiting for the running operators")
    .option("--wait-timeout-ms <ms>", "Fail if the operators take longer than this", wholeNumber(0), DEFAULT_WAIT_MS);
}
