// A new user's steps, in a folder outside the checkout: install the tarball, run init, and use the new project.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { ANY_PORT, consoleUrlOf } from "../support/browser";
import { render } from "../support/chart";
import { ROOT, startProcess } from "../support/processes";
import { scratchFolder, writeFiles } from "../support/scratch";
import { run } from "../support/tools";

const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];
const project = join(scratchFolder({ "First Job/.keep": "" }), "First Job");
const installed = join(project, "node_modules", "sidestream");
const read = (...path) => readFileSync(join(...path), "utf8");
// Under `npm test`, the checkout's tools would otherwise stand in for any that the project lacks.
const env = {
  PATH: process.env.PATH.split(":")
    .filter((folder) => !folder.endsWith("node_modules/.bin"))
    .join(":"),
};
const inProject = (command, ...args) => run(command, args, { cwd: project, env });
const filesOf = async (tarball) => (await run("tar", ["tzf", tarball])).lines.map((path) => path.slice(8)).sort();

let checkout;
let tarball;

/**
 * Packing rebuilds dist/, which other tests are using, so a copy of the checkout is packed. The copy shares
 * node_modules and turbo's cache with the checkout.
 */
function copyCheckout() {
  const copy = scratchFolder();
  const shared = ["node_modules", ".turbo"];
  cpSync(ROOT, copy, {
    recursive: true,
    filter: (path) => ![...shared, "dist", ".git"].includes(basename(relative(ROOT, path))),
  });
  // In a git worktree, turbo keeps its cache in the main checkout, and the link would lead nowhere.
  mkdirSync(join(ROOT, ".turbo"), { recursive: true });
  for (const name of shared) symlinkSync(join(ROOT, name), join(copy, name));
  return copy;
}

beforeAll(async () => {
  checkout = copyCheckout();
  await run("npm", ["pack", "--pack-destination", project], { cwd: checkout, env });
  tarball = join(
    project,
    readdirSync(project).find((name) => name.endsWith(".tgz")),
  );
  await inProject("npm", ...INSTALL, tarball);
  await inProject("npx", "--no", "sidestream", "init");
  await inProject("npm", ...INSTALL);
}, 600_000);

test("the package holds the built code and the chart, and asks for nothing of the checkout", async () => {
  const files = await filesOf(tarball);
  const expected =
    /^(LICENSE|README\.md|package\.json|helm\/.*|dist\/console\/page\/.*|dist\/.*\.(js|d\.ts|avsc|template))$/;
  expect(files.filter((path) => !expected.test(path) || /\.test\.(js|d\.ts)$|golden|bench/.test(path))).toEqual([]);
  const code = files.filter((path) => /\.(js|ts)$/.test(path));
  expect(code.filter((path) => read(installed, path).includes("@sidestream/"))).toEqual([]);
  const { scripts, dependencies } = JSON.parse(read(installed, "package.json"));
  // npm runs these in an installed package, or warns of them. It ignores the package's "workspaces".
  expect(["preinstall", "install", "postinstall", "prepare"].filter((name) => name in scripts)).toEqual([]);
  expect(Object.keys(dependencies).filter((name) => name.startsWith("@sidestream/"))).toEqual([]);
  expect(read(checkout, "package.json")).toBe(read(ROOT, "package.json"));
});

test("the workspaces' exports are plain properties, since a getter would be called for every record", async () => {
  const indexes = (await filesOf(tarball)).filter((path) => /^dist\/[^/]+\/index\.js$/.test(path));
  const script = `for (const file of process.argv.slice(1))
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(require(file))))
      if (get) console.log(file, name);`;
  const files = indexes.map((path) => join(installed, path));
  expect(indexes).toContain("dist/log/index.js");
  expect((await inProject(process.execPath, "--eval", script, ...files)).lines).toEqual([]);
});

test("init from an install gives another folder a tarball of the same files", async () => {
  const other = scratchFolder();
  await inProject("npx", "--no", "sidestream", "init", other);
  const copy = JSON.parse(read(other, "package.json")).dependencies.sidestream.replace("file:", "");
  expect(await filesOf(join(other, copy))).toEqual(await filesOf(tarball));
});

test("the project's job runs", async () => {
  const { lines } = await inProject("npm", "start", "--silent");
  expect(lines.map((line) => JSON.parse(line).totalCents)).toEqual([900, 3900, 4800]);
});

test("the installed console serves its page", async () => {
  writeFiles(project, {
    "tiny.mjs": `import { StreamEnvironment } from "sidestream";
      const env = new StreamEnvironment({ name: "tiny" });
      env.fromElements(1).print();
      export default env;`,
  });
  const args = [join(installed, "dist/cli/main.js"), "run", "tiny.mjs", "--console"];
  const url = await consoleUrlOf(startProcess(process.execPath, args, { cwd: project, env: ANY_PORT }));
  expect(await (await fetch(`${url}/page.js`)).text()).toContain("Reference data");
});

test("the project's job loads neither the AWS SDK, OpenTelemetry, kafkajs nor the console", async () => {
  const folder = scratchFolder({
    "note.cjs": `process.on("exit", () => require("fs").appendFileSync(__dirname + "/loaded", Object.keys(require.cache).join("\\n")));`,
  });
  const noting = { ...env, npm_config_node_options: `--require ${join(folder, "note.cjs")}` };
  await run("npm", ["start"], { cwd: project, env: noting });
  const packages = new Set(read(folder, "loaded").match(/(?<=node_modules\/)[^/]+/g));
  expect(packages).toContain("pino");
  expect([...packages].filter((name) => /^(@aws|@smithy|@opentelemetry|kafkajs)/.test(name))).toEqual([]);
  expect(read(folder, "loaded")).not.toContain("/dist/console/");
});

test("the project's tests pass, with the manual's example among them, and its types check", async () => {
  writeFiles(project, { "manual.test.ts": /```ts\n(.*?)```/s.exec(read(ROOT, "docs/testing.md"))[1] });
  expect((await inProject("npm", "test")).stderr).toMatch(/Tests: +5 passed, 5 total/);
  await inProject("npm", "run", "typecheck");
});

test("the project's scripts write what init wrote, and its values render the chart that it has", async () => {
  const generated = () => ["order.ts", "values.job.yaml", "values.yaml"].map((name) => read(project, name));
  const written = generated();
  writeFiles(project, { "order.ts": "", "values.job.yaml": "" });
  await inProject("npm", "run", "types");
  await inProject("npm", "run", "helm-values");
  expect(generated()).toEqual(written);
  const release = await render(written.slice(1), { chart: join(installed, "helm", "sidestream") });
  expect(release.of("Deployment", "price").spec.template.spec.containers[0].image).toBe("registry.example/first-job:1");
});

test("import and require give the same exports, each by its name", async () => {
  const script = `import { createRequire } from "node:module";
    for (const name of ["sidestream", "sidestream/testing"]) {
      const [imported, required] = [await import(name), createRequire(import.meta.url)(name)];
      console.log(Object.keys(required).filter((key) => imported[key] === required[key]).join(), Object.keys(required).join());
    }`;
  const { lines } = await inProject(process.execPath, "--input-type=module", "--eval", script);
  const [main, testing] = lines.map((line) => line.split(" "));
  expect(main).toEqual([expect.stringContaining("StreamEnvironment"), main[0]]);
  expect(testing).toEqual(["startJob", "startJob"]);
});

test.each([
  ["node16", "node16"],
  ["nodenext", "nodenext"],
  ["bundler", "preserve"],
])("the types resolve under %s, and check with skipLibCheck off", async (moduleResolution, module) => {
  const code = `import { StreamEnvironment } from "sidestream";
    import { startJob } from "sidestream/testing";
    const env = new StreamEnvironment({ name: "types" });
    export const lines: Promise<string[]> = startJob(env).then((job) => job.takePrinted());
    // @ts-expect-error a count is no string
    void startJob(env, { partitions: "3" });`;
  const compilerOptions = { module, moduleResolution, target: "es2022", strict: true, noEmit: true, types: [] };
  const folder = join(project, `.types-${moduleResolution}`);
  const tsconfig = JSON.stringify({ compilerOptions, files: ["esm.mts", "commonjs.cts"] });
  writeFiles(folder, { "esm.mts": code, "commonjs.cts": code, "tsconfig.json": tsconfig });
  expect((await inProject("npx", "--no", "--", "tsc", "--project", folder)).stdout).toBe("");
});
