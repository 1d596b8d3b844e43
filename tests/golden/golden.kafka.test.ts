import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Deployment, logged } from "../support/deployment";
import { produce, withLog } from "../support/kafka";
import { succeed } from "../support/processes";

const bytes = (hex) => (hex === null ? null : Buffer.from(hex, "hex"));

// topics.json is every topic and commit of job.mjs after orders 1 and 2 were tallied, with order 3 waiting between
// operators and one dead letter. The files of a format version are never written again.
test("a job that was stopped on format version 1 goes on from its topics and its node cache", async () => {
  const { topics, commits } = JSON.parse(readFileSync(join(__dirname, "v1/topics.json"), "utf8"));
  await withLog(async (log) => {
    for (const [topic, stored] of Object.entries(topics)) {
      await log.ensureTopic({ name: topic, partitions: 1, keep: "default" });
      const records = stored.map(({ key, value, headers }) => ({
        key: bytes(key),
        value: bytes(value),
        headers: headers.map(([name, hex]) => [name, bytes(hex)]),
      }));
      await log.append([{ topic, partition: 0, records }]);
    }
    for (const { group, topic, offset, metadata } of commits) {
      const member = log.member(group, topic);
      await (await member.join(new AbortController().signal)).commit(new Map([[0, offset]]), metadata);
      await member.leave();
    }
  });
  const job = new Deployment();
  job.job = join(__dirname, "job.mjs");
  job.env.SIDESTREAM_JOB_NAME = "golden";
  cpSync(join(__dirname, "v1/node"), join(job.folder, "node"), { recursive: true });
  const nodeCache = await job.nodeCache();
  job.sidecar(nodeCache.url);
  const [, , tally] = ["read", "once", "tally"].map((name) => job.operator(name));
  await produce("golden-in", ['{"id":1,"order":1}', '{"id":1,"order":4}']);

  await tally.until(({ lines }) => lines.length >= 2);
  expect(tally.lines).toEqual(['["Ada",3,[1,2,3],[0.5],10,"kept"]', '["Ada",4,[1,2,3,4],[0.5],10,"kept"]']);
  // The folder has all but the table, which therefore comes from the blob topic.
  expect(logged(nodeCache, "Fetched").map(({ artifact }) => artifact)).toEqual(["names"]);
  const [letter] = (await succeed(job.start(["dead-letters", "list", "golden"]))).lines;
  expect(JSON.parse(letter)).toMatchObject({ operator: "read", offset: 2, value: "{oops" });
  const versions = JSON.parse((await succeed(job.start(["artifact", "list", "golden", "--json"]))).stdout);
  expect(versions.map(({ name, state }) => `${name} ${state}`)).toEqual([
    "factor current",
    "folder current",
    "names current",
  ]);
});
