// The commands for a job that has been submitted.
import { type Command, Option } from "commander";
import { isoTime } from "../jobs/iso-time";
import type { ResetOptions } from "../jobs/reset";
import { addSettings, runCommand } from "../process/run-command";
import { addCommand } from "./add-command";
import { JOB_ARGUMENT } from "./flags";

export function addJobCommands(program: Command): void {
  const status = addCommand(
    program,
    "status <job>",
    `Show each operator's members, partitions and lag, and each artifact's version and age. ${JOB_ARGUMENT}`,
    "status job.ts --brokers 127.0.0.1:9092",
  ).option("--json", "Print JSON");
  addSettings(status, ["kafka"]).action((job: string, options: { json?: boolean }, self: Command) =>
    runCommand(self, { observed: false }, async (deps) =>
      (await import("../jobs/status.js")).showStatus(job, options, deps),
    ),
  );

  const reset = addCommand(
    program,
    "reset <job>",
    `Make a stopped job process its input from the start, a time or the end, or remove it. It asks first. ${JOB_ARGUMENT}`,
    "reset job.ts --brokers 127.0.0.1:9092",
  )
    .option("--reprocess", "Delete its offsets, state, internal topics and dead letters, which is the default")
    .addOption(new Option("--remove", "Delete its registry and artifacts too").conflicts("reprocess"))
    .addOption(
      new Option("--to-time <time>", "Start its input topics at this time, such as 2026-03-05T09:30:00Z")
        .argParser(isoTime)
        .conflicts("remove"),
    )
    .addOption(new Option("--to-end", "Skip all that its input topics hold now").conflicts(["remove", "toTime"]))
    .addOption(
      new Option(
        "--as-it-ran",
        "Give each record the versions that it had before. The job must be replayable",
      ).conflicts(["remove", "toEnd"]),
    )
    .option("-y, --yes", "Do not ask");
  addSettings(reset, ["kafka"]).action((job: string, options: ResetOptions, self: Command) =>
    runCommand(self, { observed: false }, async (deps) => (await import("../jobs/reset.js")).reset(job, options, deps)),
  );
}

export function addDeadLetterCommands(program: Command): void {
  const deadLetters = addCommand(
    program,
    "dead-letters",
    "Show and replay the records that steps have failed on",
    "dead-letters list flights --brokers 127.0.0.1:9092",
  );
  for (const [name, description] of [
    ["list", "Print those that wait, as lines of JSON"],
    ["replay", "Write them back to the topics that they came from"],
    ["drop", "Print the oldest one, and remove it"],
  ] as const) {
    addSettings(
      addCommand(
        deadLetters,
        `${name} <job>`,
        `${description}. ${JOB_ARGUMENT}`,
        `dead-letters ${name} flights --brokers 127.0.0.1:9092`,
      ),
      ["kafka"],
    ).action((job: string, _: unknown, self: Command) =>
      runCommand(self, { observed: false }, async (deps) => (await import("../jobs/dead-letters.js"))[name](job, deps)),
    );
  }
}
