import { spawn, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const KEPT_OUTPUT = 4_000;
const POLL_MS = 100;

/** Runs a program to its end and gives what it printed. `need` says what is missing if it fails. */
export function run(command, args, need) {
  const { status, error, stdout, stderr } = spawnSync(command, args, { encoding: "utf8" });
  if (status !== 0) throw new Error(`${need}\n${error?.message ?? (stdout + stderr).slice(-KEPT_OUTPUT)}`);
  return stdout;
}

/** The cached folder of this name. `fill` makes it if need be: it is given a scratch folder, and returns the result. */
export function installed(name, fill) {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "sidestream");
  const folder = join(cache, name);
  if (existsSync(folder)) return folder;
  mkdirSync(cache, { recursive: true });
  const scratch = mkdtempSync(join(cache, ".installing-"));
  try {
    renameSync(fill(scratch), folder);
  } catch (error) {
    // Another test may have finished the same installation first.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}

/** Starts a server that lives exactly as long as this process. Gives the first thing that `ready` makes of its output. */
export async function serve(command, args, options, ready) {
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  process.prependListener("exit", () => child.kill("SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output = (output + text).slice(-KEPT_OUTPUT);
    });
  }
  child.on("close", () => {
    console.error(`${command} ended by itself:\n${output}`);
    process.exit(1);
  });
  for (;;) {
    const result = ready(output);
    if (result) return result;
    await sleep(POLL_MS);
  }
}
