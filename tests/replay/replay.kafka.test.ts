import { Fenced } from "@sidestream/log";
import { readSwitches, switchesAppend } from "@sidestream/registry";
import { logged } from "../support/deployment";
import { range } from "../support/in-process";
import { produce, withLog } from "../support/kafka";
import { succeed, until } from "../support/processes";
import { labels, linesOf, ReplayableJob, stopAll, twoOperators } from "./replayable-job";

const ONE_OPERATOR = `
  env.registerTable("labels.csv", "labels", { key: "id" });
  env.fromTopic(TOPIC).map((n, context) => n + " " + context.getTable("labels").get(1).label).name("only").print();`;

const startBoth = (job) => ["first", "second"].map((name) => job.operator(name));

/** Sends one record for each label, after publishing that label, and stops the operator. */
async function runThrough(job, published) {
  const operator = job.operator("only");
  await job.send(0);
  await linesOf(operator, 1);
  for (const [index, label] of published.entries()) {
    expect(await job.publish(label)).toMatchObject({ code: 0 });
    await job.send(index + 1);
    await linesOf(operator, index + 2);
  }
  return (await operator.kill()).lines;
}

async function runOnce(job, count, name = "only") {
  const operator = job.operator(name);
  await linesOf(operator, count);
  return (await operator.kill()).lines;
}

test("a replay has the versions of the first run, after renames too, and a plain reset has the current ones", async () => {
  const job = await ReplayableJob.start(ONE_OPERATOR);
  expect(await runThrough(job, ["v2"])).toEqual(["0 v1", "1 v2"]);
  // The operator stopped in order, so nothing can have seen the record 2 with the old version.
  await job.publish("v3");
  await job.send(2);
  expect(await runOnce(job, 1)).toEqual(["2 v3"]);

  job.write(ONE_OPERATOR.replace('"only"', '"renamed"'));
  await job.resetAndSubmit("--as-it-ran");
  expect(await runOnce(job, 3, "renamed")).toEqual(["0 v1", "1 v2", "2 v3"]);

  // The switches under the first name know nothing of this version.
  await job.publish("v4");
  const renamed = job.operator("renamed");
  await job.send(3);
  await linesOf(renamed, 1);
  await renamed.kill();
  job.write(ONE_OPERATOR);
  await job.resetAndSubmit("--as-it-ran");
  expect(await runOnce(job, 4)).toEqual(["0 v1", "1 v2", "2 v3", "3 v4"]);

  await job.resetAndSubmit();
  expect((await job.reset("--as-it-ran")).stderr).toContain("No versions are logged");
  expect(await runOnce(job, 4)).toEqual(["0 v4", "1 v4", "2 v4", "3 v4"]);
});

test.each([
  ["at-least-once", "1 v1"],
  ["exactly-once", "1 v2"],
])(
  "%s: after a kill, a record that the dead process may have emitted keeps its version",
  async (guarantee, waiting) => {
    const job = await ReplayableJob.start(ONE_OPERATOR, { guarantee });
    const killed = job.operator("only");
    await job.send(0);
    await until(async () => JSON.parse((await job.sidestream("status", "--json")).stdout).operators[0].lag === 0);
    await killed.kill("SIGKILL");
    await job.send(1);
    await job.publish("v2", "--no-wait");
    const successor = job.operator("only");
    await linesOf(successor, 1);
    await job.send(2);
    expect(await linesOf(successor, 2)).toEqual([waiting, "2 v2"]);
  },
);

test("Kafka refuses the switch of a member that its group has replaced", async () => {
  const job = await ReplayableJob.start(ONE_OPERATOR);
  await withLog(async (log) => {
    const group = `sidestream.${job.name}.only`;
    const member = log.member(group, job.topic);
    const stale = await member.join(new AbortController().signal);
    await member.leave();
    await job.send(0);
    await runOnce(job, 1);
    const [logged] = await readSwitches(log, job.name);
    const transactions = log.transactions(`${group}.stale`);
    await transactions.append([switchesAppend(job.name, [{ ...logged, switches: [] }])]);
    await expect(stale.commit(new Map([[0, 0]]), "", transactions)).rejects.toThrow(Fenced);
    await transactions.close();
    expect(await readSwitches(log, job.name)).toEqual([logged]);
  });
});

test.each(["first", "second"])(
  "a version on which the %s operator fails stops it until an override, which changes only the failing record",
  async (failing) => {
    const job = await ReplayableJob.start();
    const pods = Object.fromEntries(["first", "second"].map((name) => [name, job.operator(name)]));
    const poison = `poison-${failing}`;
    await job.send(0);
    await linesOf(pods.second, 1);
    await job.publish(poison);
    await job.send(12, 13, 14);
    const { stderr } = await pods[failing].done;
    expect(stderr).toContain(`sidestream artifact override ${job.name} labels 2`);
    expect((await job.sidestream("artifact override", "labels", "2")).stderr).toContain("Publish or roll back first");
    await job.sidestream("artifact rollback", "labels", "--no-wait");
    expect((await job.sidestream("artifact override", "labels", "2")).stdout).toContain("now gets version 3");
    expect((await job.sidestream("artifact override", "labels", "2")).stderr).toContain("has an override already");
    expect((await job.sidestream("artifact list")).stdout).toMatch(/labels +2 .*override: version 3/);

    const stopped = pods.second;
    pods[failing] = job.operator(failing);
    const seen = () => [...new Set([...stopped.lines, ...pods.second.lines])];
    await until(() => seen().length >= 4);
    const ran = [
      "0 v1 v1",
      `12 ${poison} ${poison}`,
      `13 ${failing === "first" ? "v1" : poison} v1`,
      `14 ${poison} ${poison}`,
    ];
    expect(seen()).toEqual(ran);
    await stopAll(Object.values(pods));

    await job.resetAndSubmit("--as-it-ran");
    expect(await linesOf(startBoth(job)[1], 4)).toEqual(ran);
  },
);

test("a new version waits for a later operator that is stopped, and never reaches it if it rejects that version", async () => {
  const job = await ReplayableJob.start();
  const [first, second] = startBoth(job);
  await job.send(0);
  await linesOf(second, 1);
  await second.kill();
  await job.publish("bad", "--no-wait");
  await first.until(() => logged(first, "In service").some(({ version }) => version === 2));
  await job.send(1);
  expect(await runOnce(job, 1, "second")).toEqual(["1 v1 v1"]);
});

test("a replayed dead letter gets the current versions", async () => {
  const job = await ReplayableJob.start(`env.onError("dead-letter"); ${twoOperators()}`);
  const [, second] = startBoth(job);
  await job.send(0);
  await linesOf(second, 1);
  await job.publish("poison-second");
  await job.send(13, 14);
  await linesOf(second, 2);
  await job.publish("v3");
  await job.sidestream("dead-letters replay");
  expect((await linesOf(second, 3))[2]).toBe("13 poison-second v3");
});

test("versions are kept while input that used them is, up to the limit, and a replay names the one that is gone", async () => {
  const env = {
    SIDESTREAM_CACHE_KEEP_VERSIONS: "2",
    SIDESTREAM_CACHE_KEEP_REPLAY_VERSIONS: "4",
    SIDESTREAM_CACHE_GRACE_MS: "1",
  };
  const job = await ReplayableJob.start(ONE_OPERATOR, { env });
  await runThrough(job, ["v2", "v3", "v4"]);
  expect(await job.versions()).toEqual([4, 3, 2, 1]);
  expect((await job.publish("v5")).stderr).toContain('Version 1 of "labels" is deleted, although');

  const { code, stderr } = await job.reset("--as-it-ran");
  expect([code, stderr]).toEqual([1, expect.stringContaining('version 1 of "labels"')]);
  await job.resetAndSubmit("--as-it-ran", "--to-time", /--to-time (\S+Z)/.exec(stderr)[1]);
  expect(await runOnce(job, 3)).toEqual(["1 v2", "2 v3", "3 v4"]);

  // Moving the group's offset back goes round the reset's check, so the operator has its own.
  await withLog(async (log) => {
    const member = log.member(`sidestream.${job.name}.only`, job.topic);
    await (await member.join(new AbortController().signal)).commit(new Map([[0, 0]]), "");
    await member.leave();
  });
  expect(await job.operator("only").done).toMatchObject({
    lines: [],
    stderr: expect.stringMatching(/offset 0 uses version 1 of \\?"labels\\?", which is no longer kept/),
  });
  await job.sidestream("artifact override", "labels", "1", "--with", "4");
  expect(await runOnce(job, 4)).toEqual(["0 v4", "1 v2", "2 v3", "3 v4"]);

  await withLog((log) => log.trim(job.topic, new Map([[0, 3]])));
  await job.publish("v6");
  expect(await job.versions()).toEqual([6, 5, 4]);
});

test("a job that becomes replayable is replayed from there, and a release without the option ends its log", async () => {
  const job = await ReplayableJob.start(ONE_OPERATOR, { replayable: false });
  const old = job.operator("only");
  await job.send(0);
  await linesOf(old, 1);
  job.options.replayable = true;
  job.write(ONE_OPERATOR);
  await job.submit();
  await old.until(() => logged(old, "Waiting for this version of the job to be submitted").length > 0);
  await old.kill();
  await job.send(1);
  expect(await runOnce(job, 1)).toEqual(["1 v1"]);
  await job.publish("v2");
  await job.resetAndSubmit("--as-it-ran");
  expect(await runOnce(job, 1)).toEqual(["1 v1"]);

  job.options.replayable = false;
  job.write(ONE_OPERATOR);
  expect((await job.submit()).stderr).toContain("This release is not replayable");
  expect((await job.reset("--as-it-ran")).stderr).toContain("The submitted job is not replayable");
});

test("each run of a bounded job repeats the versions of old records, broadcast variables too, and has the newest for new ones", async () => {
  const body = (word) => `
    env.registerTable("labels.csv", "labels", { key: "id" });
    env.fromTopic(TOPIC, { bounded: true }).rebalance()
      .map((n, context) => [n, context.getTable("labels").get(1).label, context.getBroadcastVariable("words")].join(" "))
      .withBroadcastSet(env.fromElements("${word}"), "words").print();`;
  const job = new ReplayableJob("", {}, { replayable: true });
  const run = async (n, word) => {
    job.write(body(word), { "labels.csv": labels(`v${n}`) });
    await produce(job.topic, [n]);
    return (await succeed(job.start(["run", job.job]))).lines;
  };
  expect(await run(1, "one")).toEqual(["1 v1 one"]);
  expect(await run(2, "two")).toEqual(["1 v1 one", "2 v2 two"]);
});

const FAILING_LABEL = `(n, context) => {
  const { label } = context.getTable("labels").get(1);
  if (n % 10 === 3 && label === "poison") throw new Error("cannot label it");
  return n + " " + label;
}`;

test.each([
  ["a concurrent step", `map(async (n, context) => label(await n, context), { concurrency: 4 }).name("only").print()`],
  [
    "a batch sink",
    `name("only").addBatchSink((batch, context) => console.log(batch.map((n) => label(n, context)).join("\\n")), { maxSize: 8 })`,
  ],
])("an override applies to just the failing records of %s", async (_, steps) => {
  const job = await ReplayableJob.start(`env.registerTable("labels.csv", "labels", { key: "id" });
    const label = ${FAILING_LABEL};
    env.fromTopic(TOPIC).${steps};`);
  const failing = job.operator("only");
  await job.send(0);
  await linesOf(failing, 1);
  await job.publish("poison");
  await job.send(...range(29, 1));
  expect((await failing.done).code).toBe(1);
  await job.sidestream("artifact override", "labels", "2", "--with", "1");
  const mended = job.operator("only");
  await mended.until(({ stdout }) => stdout.includes("29 poison"));
  const expected = range(30).map((n) => `${n} ${n === 0 || n % 10 === 3 ? "v1" : "poison"}`);
  expect([...new Set([...failing.lines, ...mended.lines])]).toEqual(expected);
});

test("a publish waits for a source that runs no function, since that source gives the records their versions", async () => {
  const job = await ReplayableJob.start(`env.registerTable("labels.csv", "labels", { key: "id" });
    env.fromTopic(TOPIC).name("first").rebalance().map(${FAILING_LABEL}).name("second").print();`);
  const [, second] = startBoth(job);
  await job.send(0);
  await linesOf(second, 1);
  expect((await job.publish("v2")).stdout).toMatch(/first.*version 2/);
  await job.send(1);
  expect(await linesOf(second, 2)).toEqual(["0 v1", "1 v2"]);
});

test("a release with other table options is warned of, and leaves the old versions for when it is rolled back", async () => {
  const env = { SIDESTREAM_CACHE_KEEP_VERSIONS: "2", SIDESTREAM_CACHE_GRACE_MS: "1" };
  const job = await ReplayableJob.start(ONE_OPERATOR, { env });
  const ran = await runThrough(job, ["v2"]);
  job.write(ONE_OPERATOR.replace('key: "id"', 'key: "id", trim: true'));
  await job.submit();
  await job.publish("v4");
  await job.publish("v5");
  expect((await job.reset("--as-it-ran")).stderr).toContain('before the job had "labels" with its present options');
  job.write(ONE_OPERATOR);
  await job.submit();
  expect(await runOnce(job, 2)).toEqual(ran);
});
