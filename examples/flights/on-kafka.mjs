// Runs the flights job on a real, temporary Apache Kafka, with the commands that a user would type.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { printSummary } from "./summary.mjs";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const started = [];

function sidestream(...args) {
  console.error(`$ sidestream ${args.join(" ")}`);
  const child = spawn(process.execPath, [here("../../dist/cli/main.js"), ...args], {
    cwd: here("."),
    env: { SIDESTREAM_LOG_LEVEL: args[0] === "kafka" ? "info" : "warn", ...process.env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit").then(([code]) => code);
  started.push({ child, exited });
  const failed = exited.then((code) => Promise.reject(new Error(`sidestream ${args[0]} ended with status ${code}.`)));
  failed.catch(() => undefined);
  return { stdout: child.stdout, exited, failed };
}

try {
  const kafka = sidestream("kafka", "--port", "0");
  const [brokers] = await Promise.race([once(createInterface({ input: kafka.stdout }), "line"), kafka.failed]);
  for (const [command, file] of [
    ["run", "load.ts"],
    ["submit", "job.ts"],
  ]) {
    const step = sidestream(command, file, "--brokers", brokers);
    if ((await step.exited) !== 0) await step.failed;
  }
  const job = sidestream("run", "job.ts", "--brokers", brokers, "--replicas", "2");
  const follow = sidestream("run", "follow.ts", "--brokers", brokers);
  await Promise.race([printSummary(follow.stdout), job.failed, follow.failed]);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  for (const { child, exited } of started.reverse()) {
    child.stdout.resume();
    child.kill();
    await exited;
  }
}
