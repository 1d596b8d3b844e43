import { spawn } from "node:child_process";
import { buffer } from "node:stream/consumers";
import { Deployment } from "../support/deployment";
import { createTopic } from "../support/kafka";
import { succeed } from "../support/processes";
import { COMMANDS, expectShownAsText, onTerminal } from "../support/terminal";

const BINARY = Buffer.from(Array.from({ length: 200_000 }, (_, at) => at % 256));
const priceOf = (cents) => `${JSON.stringify({ sku: "Ab", cents })}\n`;
let job;
const artifact = (command, ...args) => job.start(["artifact", command, job.name, ...args]);
const printed = async (...args) => (await succeed(artifact(...args))).stdout;
const refused = async (handle) => {
  const { code, stdout, stderr } = await handle.done;
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  return stderr;
};

async function submit(body, files) {
  job = new Deployment(`${body}\nenv.fromTopic(TOPIC).map((value) => value).print();`, files);
  await createTopic(job.topic, 1);
  await job.submit();
}

test("diff and get show the versions of a table", async () => {
  await submit('env.registerTable("1.jsonl", "prices", { key: "sku", checks: { minRows: 2 } });', {
    "1.jsonl": `${priceOf(1)}{"sku":"gone","cents":2}`,
    "short.jsonl": priceOf(99),
    "2.jsonl": `${priceOf(10)}${JSON.stringify({ sku: COMMANDS, cents: 3 })}`,
  });
  expect(await refused(artifact("diff", "prices"))).toContain("no version before 1");
  await printed("publish", "prices", "2.jsonl");
  const text = await printed("diff", "prices");
  expect(text).toContain('"prices", from version 1 to 2: 1 row added, 1 removed, 1 changed');
  expect(text).toContain('~ "Ab"  cents: 1 → 10');
  expectShownAsText(text);
  const backwards = JSON.parse(await printed("diff", "prices", "--from", "2", "--to", "1", "--samples", "1", "--json"));
  expect(backwards.samples[0]).toMatchObject({ change: "added", key: "gone" });
  expect(await printed("get", "prices", "Ab")).toBe(priceOf(10));
  expect(await printed("get", "prices", "--at", "1")).toBe(`${priceOf(1)}{"sku":"gone","cents":2}\n`);
  expect(await refused(artifact("get", "prices", "ab"))).toContain('has no row for "ab". It has "Ab"');
  expect(await refused(artifact("get", "prices", "--at", "9"))).toContain("The versions that are kept: 2, 1.");
  expect(await refused(artifact("get", "price"))).toContain('The job has: "prices"');

  await artifact("publish", "prices", "short.jsonl").done;
  expect(await printed("diff", "prices")).toContain("from version 2 to 3: 0 rows added, 1 removed, 1 changed");
  expect(await printed("get", "prices", "Ab", "--at", "3")).toBe(priceOf(99));
  expect(await printed("get", "prices", "Ab")).toBe(priceOf(10));
  await printed("publish", "prices", "1.jsonl");
  expect(await printed("diff", "prices")).toContain("from version 2 to 4");
});

test("get prints files, a directory's own files only, and ranges", async () => {
  await submit(
    `env.registerCachedFile("model.bin", "model");
    env.registerCachedFile("texts", "texts");
    env.registerTable("rates.csv", "rates", { key: ["a", "b"], range: { from: "since" } });
    env.registerTopicTable(TOPIC, "live");`,
    { "model.bin": BINARY, "texts/en/hello.txt": COMMANDS, "rates.csv": "a,b,since\nEUR,USD,-5\nEUR,USD,5\n" },
  );
  const options = { cwd: job.folder, env: job.env };
  const piped = spawn(process.execPath, [job.command, "artifact", "get", job.name, "model"], options);
  expect((await buffer(piped.stdout)).equals(BINARY)).toBe(true);
  const screen = await succeed(onTerminal(["artifact", "get", job.name, "texts", "en/hello.txt"], options));
  expectShownAsText(screen.stdout);
  expect(JSON.parse(await printed("get", "texts"))).toMatchObject({ path: "en/hello.txt" });
  expect(await refused(artifact("get", "texts", "../texts/en/hello.txt"))).toContain('It has: "en/hello.txt"');
  expect(JSON.parse(await printed("get", "rates", "EUR", "USD", "--point", "-1")).since).toBe("-5");
  expect(await refused(job.start(["artifact", "get", job.job, "live", "k"]))).toContain(`consume ${job.topic}`);
});
