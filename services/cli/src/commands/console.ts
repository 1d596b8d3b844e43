import type { Command } from "commander";
import { addSettings, runCommand } from "../process/run-command";
import { addCommand } from "./add-command";

export function addConsoleCommand(program: Command): void {
  addSettings(
    addCommand(
      program,
      "console <job>",
      "Serve a read-only web page about a job, given its file or its name",
      "console job.ts --brokers 127.0.0.1:9092",
    ),
    ["kafka", "console"],
  ).action(async (job: string, _: unknown, self: Command) => {
    await runCommand(self, { service: { role: "console" } }, async (deps) =>
      (await import("../jobs/console.js")).serveConsole(job, deps),
    );
  });
}
