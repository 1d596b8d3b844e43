import type { Command } from "commander";
import type { DiffFlags, GetFlags } from "../jobs/inspect";
import { addSettings, runCommand } from "../process/run-command";
import { addCommand } from "./add-command";
import { JOB_ARGUMENT, wholeNumber } from "./flags";

const MOST_SAMPLES = 100_000;

export function addInspectCommands(artifact: Command): void {
  const version = wholeNumber(1, 2 ** 31 - 1);
  const add = (usage: string, description: string, example: string): Command =>
    addCommand(artifact, usage, `${description}. ${JOB_ARGUMENT}`, `artifact ${example} --brokers 127.0.0.1:9092`);
  const diff = add("diff <job> <name>", "Show what differs between two versions", "diff flights airports")
    .option("--from <version>", "The older version; by default the last good one before the newer", version)
    .option("--to <version>", "The newer version; by default the newest", version)
    .option("--samples <count>", "How many of each kind of change to show; by default 10", wholeNumber(0, MOST_SAMPLES))
    .option("--json", "Print JSON")
    .action((job: string, name: string, flags: DiffFlags, self: Command) =>
      runCommand(self, { observed: false }, async (deps) =>
        (await import("../jobs/inspect.js")).diff(job, name, flags, deps),
      ),
    );
  const get = add(
    "get <job> <name> [key...]",
    "Print the rows of a key as JSON, or without a key the whole of a version",
    "get flights airports SFO",
  )
    .option("--at <version>", "The version to read; by default the one in service", version)
    .option("--point <value>", "In a table of ranges, the number, time or address to look up")
    .action((job: string, name: string, key: string[], flags: GetFlags, self: Command) =>
      runCommand(self, { observed: false }, async (deps) =>
        (await import("../jobs/inspect.js")).get(job, name, key, flags, deps),
      ),
    );
  for (const command of [diff, get]) addSettings(command, ["kafka", "origin", "s3", "hdfs"]);
}
