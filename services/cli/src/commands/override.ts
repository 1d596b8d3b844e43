import type { Command } from "commander";
import { addSettings, runCommand } from "../process/run-command";
import { addCommand } from "./add-command";
import { JOB_ARGUMENT, wholeNumber } from "./flags";

export function addOverrideCommand(artifact: Command): void {
  const version = wholeNumber(1, 2 ** 31 - 1);
  const override = addCommand(
    artifact,
    "override <job> <name>",
    `In a replayable job, name the version to use for a record whose own version fails on it or is gone. ${JOB_ARGUMENT}`,
    "artifact override flights airports 7 --brokers 127.0.0.1:9092",
  )
    .argument("<version>", "The version that cannot be used", version)
    .option("--with <version>", "The version to use in its place; by default the current one", version);
  addSettings(override, ["kafka"]).action(
    (job: string, name: string, overridden: number, options: { with?: number }, self: Command) =>
      runCommand(self, { observed: false }, async (deps) =>
        (await import("../jobs/override.js")).override(
          job,
          { name, version: overridden, replacement: options.with },
          deps,
        ),
      ),
  );
}
