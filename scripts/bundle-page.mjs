// Type-checks the web page of the workspace in the current folder, and bundles it from page/ into dist/page/.
import { spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "rolldown";

const { status } = spawnSync("tsc", ["--project", "page", "--pretty", "false"], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

const { output } = await build({
  input: "page/main.tsx",
  platform: "browser",
  tsconfig: "page/tsconfig.json",
  output: {
    file: "dist/page/page.js",
    format: "iife",
    minify: true,
    postBanner: "/*! The licences of the libraries in this file are in licenses.txt. */",
  },
});
for (const name of ["index.html", "page.css", "icon.svg"]) copyFileSync(`page/${name}`, `dist/page/${name}`);

// A library may arrive with its own dependencies already bundled into it, so their licences are kept as well.
const libraries = new Map();
function addLibrary(modules, name) {
  const { version, dependencies = {} } = JSON.parse(readFileSync(`${modules}${name}/package.json`, "utf8"));
  libraries.set(name, `${name} ${version}\n\n${readFileSync(`${modules}${name}/LICENSE`, "utf8").trim()}\n`);
  for (const other of Object.keys(dependencies)) addLibrary(modules, other);
}
for (const id of output[0].moduleIds) {
  const [, modules, name] = /^(.*\/node_modules\/)((?:@[^/]+\/)?[^/]+)/.exec(id.replaceAll("\\", "/")) ?? [];
  if (name) addLibrary(modules, name);
}
writeFileSync("dist/page/licenses.txt", [...libraries.values()].sort().join("\n\n"));
