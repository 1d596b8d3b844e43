import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Registry } from "@sidestream/registry";
import { Deployment, logged } from "../support/deployment";
import { produce, withLog } from "../support/kafka";
import { succeed } from "../support/processes";

const bytes = (hex) => (hex === null ? null : Buffer.from(hex, "hex"));
const hexOf = (text) => Buffer.from(text).toString("hex");
const keepOf = (topic) =>
  /\.(input|dead-letters)$/.test(topic) ? "untilTrimmed" : topic.startsWith("sidestream.") ? "latest" : "default";

async function restore(folder) {
  const { topics, commits, topicIds = {} } = JSON.parse(readFileSync(join(__dirname, folder, "topics.json"), "utf8"));
  await withLog(async (log) => {
    for (const name of Object.keys(topics)) await log.ensureTopic({ name, partitions: 1, keep: keepOf(name) });
    // Kafka gives a restored topic a new id, so the records that name the old id get the new one.
    const ids = await Promise.all(
      Object.entries(topicIds).map(async ([topic, id]) => [id, (await log.survey(topic)).id].map(hexOf)),
    );
    const withNewIds = (hex) => ids.reduce((text, [old, id]) => text?.replaceAll(old, id) ?? null, hex);
    for (const [topic, stored] of Object.entries(topics)) {
      const records = stored.map(({ key, value, headers }) => ({
        key: bytes(key),
        value: bytes(withNewIds(value)),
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
}

// topics.json is every topic and commit of job.mjs after orders 1 and 2 were tallied, with order 3 waiting between
// operators and one dead letter. The files of a format version are never written again.
test("a job that was stopped on format version 1 goes on from its topics and its node cache", async () => {
  await restore("v1");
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

// replayable/topics.json has every kind of record that checks, the console and replay store. The record 13 failed on
// version 2 and got version 1 by an override, and 14 waits between the operators. Version 3 was published after the job
// had stopped, and version 4 is held back.
test("a replayable job with checks goes on from its topics, and is replayed from them", async () => {
  await restore("replayable");
  const name = "golden-replayable";
  const job = new Deployment();
  job.job = join(__dirname, "replayable-job.mjs");
  job.env.SIDESTREAM_JOB_NAME = name;
  await withLog(async (log) => {
    const registry = await Registry.open(log, name);
    registry.close();
    const first = registry.operator("first");
    expect(registry.checksOf("names")).toMatchObject({ minRows: 1, maxShrink: 0.2, sameColumns: true });
    expect(registry.outlineOf(first)).toMatchObject({ outputTopics: [`sidestream.${name}.second.input`] });
    expect(registry.servingOf(first, 0).versions).toEqual({ names: 2 });
    expect(registry.sourceFaultOf("names").problem).toContain("no rows");
    expect(registry.lookupReports()[0].tables[0].missedKeys).toContain("10");
  });
  const versions = JSON.parse((await succeed(job.start(["artifact", "list", name, "--json"]))).stdout);
  expect(versions.map(({ state, rows }) => `${state} ${rows}`)).toEqual(["held 1", "current 1", "kept 1", "kept 1"]);
  expect(versions[0].problem).toContain("sameColumns");

  job.sidecar((await job.nodeCache()).url);
  const run = async (count) => {
    const operators = ["first", "second"].map((operator) => job.operator(operator));
    await operators[1].until(({ lines }) => lines.length >= count);
    return (await Promise.all(operators.map((operator) => operator.kill())))[1].lines;
  };
  await produce(`${name}-in`, [15]);
  const resumed = ["14 Grace Grace", "15 Edith Edith"];
  expect(await run(2)).toEqual(resumed);
  await succeed(job.start(["reset", name, "--as-it-ran", "--yes"]));
  await job.submit();
  expect(await run(5)).toEqual(["10 Ada Ada", "11 Grace Grace", "13 Ada Ada", ...resumed]);
});
