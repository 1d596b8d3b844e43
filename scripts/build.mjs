// Builds every workspace with turbo, then gathers them in dist/ as the one package that users install.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";

const turbo = spawnSync(process.execPath, ["node_modules/turbo/bin/turbo", "run", "build", "--ui=stream"], {
  env: { ...process.env, TURBO_TELEMETRY_DISABLED: "1" },
  encoding: "utf8",
});
if (turbo.status !== 0) {
  console.error(turbo.error?.message ?? turbo.stdout + turbo.stderr);
  process.exit(1);
}

const workspaces = [
  "schemas",
  ...["shared", "services"].flatMap((top) => readdirSync(top).map((name) => join(top, name))),
];

/** The workspaces are not published, so inside the package they find each other by relative path. */
function linkWorkspaces(code, file) {
  return code.replace(/"@sidestream\/([a-z-]+)"/g, (_, name) => {
    return JSON.stringify(relative(dirname(file), join("dist", name, "index.js")));
  });
}

rmSync("dist", { recursive: true, force: true });
for (const workspace of workspaces) {
  const built = join(workspace, "dist");
  if (!statSync(workspace).isDirectory()) continue;
  for (const name of readdirSync(built, { recursive: true })) {
    if (!statSync(join(built, name)).isFile()) continue;
    const target = join("dist", basename(workspace), name);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, linkWorkspaces(readFileSync(join(built, name), "utf8"), target));
  }
}
chmodSync("dist/cli/main.js", 0o755);
