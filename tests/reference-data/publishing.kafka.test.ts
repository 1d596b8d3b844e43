import { Deployment, logged, partitionsOf, scrape } from "../support/deployment";
import { createTopic } from "../support/kafka";
import { startProcess, succeed, until } from "../support/processes";
import { buildRelease, hasCommit, RELEASES } from "../support/release";
import { writeFiles } from "../support/scratch";

const rows = (count, value = "good") =>
  `id,value\n${Array.from({ length: count }, (_, id) => `${id},${value}\n`).join("")}`;
/** "copy" has no function, so it uses no artifact. */
const jobWith = (options) => `env.registerTable("t.csv", "t", { key: "id", ${options} });
  env.fromTopic(TOPIC).name("read").map(class extends RichMapFunction {
    open() { if (this.getRuntimeContext().getTable("t").get(0).value === "bad") throw new Error("a bad value"); }
    map(value) { return value; }
  }).print();
  env.fromTopic(TOPIC + "-other").name("copy").toTopic(TOPIC + "-out");`;
const CHECKED = jobWith("checks: { maxShrink: 0.2 }");

async function newJob() {
  const job = new Deployment(CHECKED, { "t.csv": rows(10) });
  await Promise.all([createTopic(job.topic, 2), createTopic(`${job.topic}-other`, 1)]);
  return job;
}

const pipe = (job, input, ...flags) =>
  startProcess(process.execPath, [job.command, "artifact", "publish", job.name, "t", "-", ...flags], {
    env: job.env,
    input,
  }).done;
const run = async (job, ...args) => (await succeed(job.start(args))).stdout;

test("publish and rollback say what the running operators did", async () => {
  const job = await newJob();
  await job.submit();
  expect(await pipe(job, rows(11))).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/version 2\.\nNo operator/),
  });

  const node = await job.nodeCache(undefined, { SIDESTREAM_HTTP_LISTEN: "127.0.0.1:0" });
  const gauges = async () => {
    const samples = await scrape(node);
    return ["held_back", "rejected"].map((name) => samples[`sidestream_artifact_${name}{artifact="t"}`]).join();
  };
  const env = { SIDESTREAM_KAFKA_SESSION_TIMEOUT_MS: "6000" };
  const sidecars = ["a", "b"].map((pod) => job.sidecar(node.url, { pod }));
  const readers = ["a", "b"].map((pod) => job.operator("read", { pod, env }));
  const copier = job.operator("copy");
  await until(() => [...readers, copier].every((operator) => partitionsOf(operator)?.length === 1));
  expect(await gauges()).toBe("0,0");

  expect((await pipe(job, rows(12))).lines).toEqual([
    '"t" is now at version 3.',
    '  The operator "read" has version 3 in all 2 subtasks.',
  ]);

  const rejected = await pipe(job, rows(12, "bad"));
  expect(rejected).toMatchObject({ code: 1, stdout: "" });
  expect(rejected.stderr).toMatch(/rejected by the operator "read". The job goes on with version 3.\n.*a bad value/);
  await until(async () => (await gauges()) === "0,1");

  expect(await pipe(job, rows(2))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("held back by maxShrink"),
  });
  await until(async () => (await gauges()) === "1,1");
  expect(await run(job, "status", job.name)).toContain("version 5 is held back by maxShrink");
  expect(await run(job, "artifact", "list", job.name)).toMatch(/t +5 +held .* publish +2 +maxShrink/);
  expect(JSON.parse(await run(job, "artifact", "diff", job.name, "t", "--json"))).toMatchObject({ removed: 10 });

  expect(await run(job, "artifact", "rollback", job.name, "t")).toContain("has version 6 in all 2 subtasks");
  await until(async () => (await gauges()) === "0,0");

  await sidecars[1].kill();
  const late = await pipe(job, rows(13), "--wait-timeout-ms", "0");
  expect(late).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/is published, but not in service.*\n.*version 6 in/),
  });
  // The same content again is no new version, but it is still not in service until the killed member's session ends.
  await readers[1].kill("SIGKILL");
  expect((await pipe(job, rows(13))).lines).toEqual([
    '"t" is unchanged, at version 7.',
    '  The operator "read" has version 7 in all 2 subtasks.',
  ]);
  expect(partitionsOf(readers[0])).toHaveLength(2);
});

test("a dry run reports for a pipeline's CI, and stdin is read as the registered file would be", async () => {
  const job = await newJob();
  await job.submit();
  const [passing, failing, empty, broken, other] = await Promise.all([
    pipe(job, rows(8), "--dry-run"),
    pipe(job, rows(7), "--dry-run", "--json"),
    pipe(job, ""),
    pipe(job, 'id,value\n"open', "--dry-run", "--json"),
    pipe(job, '{"id":"0","value":"good"}\n', "--file-name", "t.jsonl", "--dry-run", "--force"),
  ]);
  expect(passing).toMatchObject({ code: 0, stdout: expect.stringMatching(/2 removed.*maxShrink +passed/s) });
  expect([failing.code, JSON.parse(failing.stdout)]).toMatchObject([
    1,
    { passes: false, rows: 7, checks: [{ check: "maxShrink", outcome: "failed" }], diff: { removed: 3 } },
  ]);
  expect(empty).toMatchObject({ code: 1, stderr: expect.stringContaining("stdin is empty") });
  expect(broken).toMatchObject({ code: 1, stderr: expect.stringMatching(/^sidestream: [^/]*stdin[^/]*$/) });
  expect(JSON.parse(broken.stdout)).toEqual({ passes: false, name: "t", error: expect.stringContaining("stdin") });
  expect(other).toMatchObject({ code: 0, stdout: expect.stringContaining("9 removed, 0 changed") });
  expect(JSON.parse(await run(job, "artifact", "list", job.name, "--json"))).toHaveLength(1);
});

(hasCommit(RELEASES[1]) ? test : test.skip)(
  "the first release's pods never get a version that is held back, and its publisher may take that number",
  async () => {
    const job = await newJob();
    const old = job.onRelease(await buildRelease(RELEASES[1]), jobWith(""), {});
    await job.submit();
    const node = await old.nodeCache();
    old.sidecar(node.url);
    const reader = old.operator("read");
    await reader.until(() => partitionsOf(reader));

    expect((await pipe(job, rows(2))).code).toBe(1);
    writeFiles(old.folder, { "other.csv": rows(20) });
    await run(old, "artifact", "publish", job.name, "t", "other.csv");
    expect(JSON.parse(await run(job, "artifact", "list", job.name, "--json"))).toMatchObject([
      { version: 2, state: "current", rows: null, checks: [] },
      { version: 1, rows: 10 },
    ]);
    expect((await pipe(job, rows(15))).stderr).toMatch(/Version 3 .* from 20 to 15/);
    expect((await pipe(job, rows(16))).stdout).toMatch(/has accepted version 4 .*Sidestream 0\.1\.0/);
    expect((await pipe(job, rows(16, "bad"))).stderr).toContain('rejected by the operator "read"');
    expect(logged(reader, "In service").map(({ version }) => version)).toEqual([1, 2, 4]);
  },
  600_000,
);
