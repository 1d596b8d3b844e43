import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, sidestream, startProcess, succeed } from "./support/processes";
import { scratchProject } from "./support/scratch";

const read = (path) => readFileSync(join(ROOT, path), "utf8");

test("the configuration page is what `npm run docs` writes", async () => {
  const { stdout } = await succeed(startProcess(process.execPath, ["scripts/configuration-doc.mjs"]));
  expect(read("docs/configuration.md")).toBe(stdout);
});

test("the README's job runs", async () => {
  const cwd = scratchProject({ "job.ts": /```ts\n(.*?)```/s.exec(read("README.md"))[1], "banned.txt": "mallory\n" });
  const input = '{"user":"alice"}\n{"user":"mallory"}\n';
  const { lines } = await succeed(
    sidestream(["run", "job.ts", "--input", "logins=-", "--output", "alerts=-"], { cwd, input }),
  );
  expect(lines).toEqual(['{"user":"mallory"}']);
});
