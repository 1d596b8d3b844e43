// Compiles the workspace in the current folder. Its .avsc files, if it has any, go beside the output.
import { spawnSync } from "node:child_process";
import { copyFileSync, readdirSync, rmSync } from "node:fs";

rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync("tsc", ["--pretty", "false"], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);
for (const name of readdirSync(".")) {
  if (name.endsWith(".avsc")) copyFileSync(name, `dist/${name}`);
}
