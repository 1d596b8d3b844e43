import { type Command, Option } from "commander";
import type { DevKafkaOptions } from "../dev-kafka/dev-kafka";
import type { PlanOptions } from "../plan/plan";
import { addSettings, runCommand } from "../process/run-command";
import type { RunCommandOptions } from "../run/run";
import { addReadingFlags } from "../topics/reading-flags";
import { addCommand } from "./add-command";
import { collect, discardUnreadFlag, wholeNumber } from "./flags";

export function addRunCommands(program: Command): void {
  const run = addCommand(
    program,
    "run <job>",
    "Run a job on this machine: on the embedded log, or on Kafka with --brokers",
    "run job.ts --input flights=flights.json --output enriched=-",
  )
    .option("--input <topic=file>", "Fill an input topic of the embedded log from a file, or - for stdin", collect)
    .option("--input-key <topic=field>", "Take the keys of an --input's records from this field", collect)
    .option("--output <topic=file>", "Write an output topic of the embedded log to a file, or - for stdout", collect)
    .option("--replicas <count>", "With --brokers, the most processes for each operator", wholeNumber(1, 64), 1)
    .option("--console", "Also serve the job's console, which stays after the job has finished until Ctrl-C")
    .addOption(discardUnreadFlag());
  addSettings(addReadingFlags(run, "Reading the files of --input:")).action(
    async (job: string, options: RunCommandOptions, self: Command) => {
      await runCommand(self, {}, async (deps) => (await import("../run/run.js")).run(job, options, deps));
    },
  );

  addCommand(program, "plan <job>", "Draw a job's operators, topics and artifacts", "plan job.ts")
    .option("--json", "Print JSON")
    .addOption(new Option("--mermaid", "Print a Mermaid flowchart").conflicts(["json", "helm"]))
    .addOption(new Option("--helm", "Print the values that the Helm chart needs").conflicts("json"))
    .action(async (job: string, options: PlanOptions) => (await import("../plan/plan.js")).showPlan(job, options));
}

export function addKafkaCommand(program: Command): void {
  addCommand(program, "kafka", "Run a single-node Apache Kafka on loopback until stopped", "kafka --port 9092")
    .option("--port <port>", "The port to listen on; 0 takes a free one", wholeNumber(0, 65_535), 9092)
    .option("--data-dir <dir>", "Keep the topics in this folder, rather than discard them at the end")
    .option("--property <name=value>", "Set a broker property", collect)
    .addOption(
      new Option("--with <runtime>", "How to run it; by default Java if it is installed").choices(["java", "docker"]),
    )
    .action(async (options: DevKafkaOptions, self: Command) => {
      await runCommand(self, { observed: false }, async (deps) =>
        (await import("../dev-kafka/dev-kafka.js")).runDevKafka(options, deps),
      );
    });
}
