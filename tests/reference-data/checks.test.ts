import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { graphOf, planJob } from "@sidestream/api";
import { ContentStore } from "@sidestream/artifacts";
import { loadConfig } from "@sidestream/config";
import {
  checkJob,
  publishOnRequest,
  rehearsePublish,
  rollBack,
  submitJob,
  versionStatuses,
  watchSources,
} from "@sidestream/control";
import { EmbeddedLog, readRange } from "@sidestream/log";
import { blobTopicOf, Registry, registryTopicOf } from "@sidestream/registry";
import { Metrics } from "@sidestream/telemetry";
import { StreamEnvironment } from "sidestream";
import { startJob } from "sidestream/testing";
import { range } from "../support/in-process";
import { until } from "../support/processes";
import { scratchFolder, uniqueName } from "../support/scratch";

const prices = (rows, { first = 0, dear = 0 } = {}) =>
  `sku,cents\n${range(rows, first)
    .map((n, at) => `s${n},${at < dear ? 2 : 1}\n`)
    .join("")}`;

let stopping;
let registries;
beforeEach(() => {
  [stopping, registries] = [new AbortController(), []];
});
afterEach(() => {
  stopping.abort();
  for (const registry of registries) registry.close();
});

/** A job with one artifact, "data", on a log of its own. No operator runs. */
async function setUp(options, content, { file = "data.csv", method = "registerTable", flags = {} } = {}) {
  const [name, folder, log, said] = [uniqueName("job"), scratchFolder({ [file]: content }), new EmbeddedLog(), []];
  const say = (...parts) => said.push(parts.at(-1));
  const logger = { debug() {}, info() {}, warn: say, error: say };
  const config = await loadConfig({ env: {}, flags });
  const deps = { log, config, logger, signal: stopping.signal, store: await ContentStore.open(scratchFolder()) };
  const planOf = (own, endless = true) => {
    const env = new StreamEnvironment({ name });
    env[method](file, "data", file.endsWith(".csv") ? { key: "sku", ...own } : own);
    (endless ? env.fromTopic("in") : env.fromElements(1)).map((value) => value).print();
    return planJob(graphOf(env), folder);
  };
  await log.ensureTopic({ name: "in", partitions: 1 });
  const open = async () => registries[registries.push(await Registry.open(log, name)) - 1];
  const request = (text, more) => {
    const source = join(scratchFolder({ [file]: text }), file);
    return { name: "data", source, snapshot: false, plan: planOf(options), workingDir: folder, ...more };
  };
  const records = async (topic) => {
    const all = [];
    for await (const some of readRange(log, topic, 0, (await log.ranges(topic))[0])) all.push(...some);
    return all;
  };
  return {
    name,
    log,
    said,
    deps,
    open,
    planOf,
    records,
    write(text) {
      writeFileSync(join(folder, "next"), text);
      renameSync(join(folder, "next"), join(folder, file));
    },
    submit: (own = options, more = {}) => submitJob({ ...deps, plan: planOf(own), rerun: false, ...more }),
    publish: async (text, more = {}) => publishOnRequest({ log, registry: await open() }, request(text, more), deps),
    rehearse: async (text) => rehearsePublish({ log, registry: await open() }, request(text), deps),
    watch: async (own = options) =>
      void watchSources(
        { ...deps, plan: planOf(own), registry: await open(), metrics: new Metrics() },
        stopping.signal,
      ),
    history: async () => versionStatuses(await open()).map(({ version, state, rows }) => `${version} ${state} ${rows}`),
    async liveBlobs() {
      const values = new Map((await records(blobTopicOf(name))).map(({ key, value }) => [String(key), value]));
      return [...values.values()].filter(Boolean).length;
    },
  };
}

async function submitted(...args) {
  const job = await setUp(...args);
  await job.submit();
  return job;
}

describe("a table's checks", () => {
  test.each([
    [{ minRows: 900 }, prices(900), prices(899), "minRows: it has 899 rows"],
    [{ maxShrink: 0.2 }, prices(800), prices(799), "maxShrink: the rows go from 1000 to 799"],
    [{ maxShrink: 0.3 }, prices(700), prices(699), "maxShrink"],
    [{ maxShrink: 0 }, prices(5000), prices(999), "maxShrink"],
    [{ maxGrowth: 0.1 }, prices(1100), prices(1101), "maxGrowth"],
    [{ maxChanged: 0.07 }, prices(1000, { dear: 70 }), prices(1000, { dear: 71 }), "maxChanged: 71 of 1000 rows"],
    [{ maxChanged: 0.1 }, prices(600), prices(1000, { first: 101 }), "maxChanged: 101 of 1000 rows"],
    [
      { sameColumns: true },
      "cents,sku\n1,a\n",
      "sku,price\na,1\n",
      'loses the column "cents" and gains the column "price"',
    ],
  ])("%j passes at its limit and holds back what is past it", async (checks, good, bad, reason) => {
    const job = await submitted({ checks }, prices(1000));
    await expect(job.publish(bad, { plan: undefined })).rejects.toThrow(reason);
    expect((await job.open()).current("data").version).toBe(1);
    expect(await job.publish(good, { plan: undefined })).toMatchObject({ version: 3 });
  });

  test.each([
    [{ checks: { maxShrink: 20 } }, "a share from 0 to 1"],
    [{ checks: { maxshrink: 0.2 } }, 'no option "maxshrink"'],
    [{ checks: { minRows: 1.5 } }, "a whole number"],
    [{ checks: { maxGrowth: Number.NaN } }, "a share of 0 or more"],
    [{ checks: true }, "needs an object"],
    [{ validate: "yes" }, "must be a function"],
  ])("%j is refused where it is written", (options, message) => {
    expect(() => new StreamEnvironment({ name: "j" }).registerTable("t.csv", "t", options)).toThrow(message);
  });

  test("with none set, losing a column or over half of the rows is published with a warning", async () => {
    const job = await submitted({}, prices(1000));
    await job.publish(prices(500));
    expect(job.said).toEqual([]);
    await job.publish(prices(249));
    await job.publish(prices(249).replaceAll(/,.*/g, ""));
    expect(job.said).toEqual([
      expect.stringContaining("loses 251 of 500 rows"),
      expect.stringContaining('loses the column "cents"'),
    ]);
  });

  test("an error message that parses as a JSON table is warned of, and held back by checks", async () => {
    const [rates, error] = ['{"USD":"1.1","GBP":"0.9"}', '{"error":"rate limited"}'];
    const unchecked = await submitted({}, rates, { file: "data.json" });
    await unchecked.publish(error);
    expect(unchecked.said).toEqual([expect.stringContaining("loses 2 of 2 rows")]);
    const checked = await submitted({ checks: { maxShrink: 0.2 } }, rates, { file: "data.json" });
    await expect(checked.publish(error)).rejects.toThrow("maxShrink");
  });

  test("a check that needs content which is gone fails, and the others need only the registry", async () => {
    const job = await submitted({ checks: { maxChanged: 1, maxShrink: 1 } }, prices(10));
    const registry = await job.open();
    const { version: _, ...lost } = { ...registry.current("data"), sha256: "0".repeat(64), blob: null };
    await registry.publishArtifact(lost, undefined, {
      findings: registry.checkReportOn(registry.current("data")),
      outcome: "passed",
    });
    await expect(job.publish(prices(11))).rejects.toThrow(
      /held back by maxChanged: it needs the version in service[^;]*$/,
    );
  });
});

describe("a version that is held back", () => {
  const checks = { maxShrink: 0.2 };

  test("is under no key that a pod serves, and force publishes its content", async () => {
    const job = await submitted({ checks }, prices(100));
    await expect(job.publish(prices(5))).rejects.toThrow('Version 2 of "data" is held back by maxShrink');
    const keys = (await job.records(registryTopicOf(job.name))).map(({ key }) => String(key));
    expect(keys.filter((key) => /^(artifact|held)\//.test(key))).toEqual(["artifact/1/data", "held/2/data"]);
    await job.publish(prices(5), { force: true });
    const registry = await job.open();
    expect(versionStatuses(registry)).toMatchObject([
      {
        version: 3,
        state: "current",
        forced: true,
        problem: null,
        checks: [{ check: "maxShrink", outcome: "failed" }],
      },
      { version: 2, state: "held", forced: false, rows: 5, problem: expect.stringContaining("maxShrink") },
      { version: 1, state: "kept", rows: 100 },
    ]);
    expect(registry.heldBack("data")).toBeUndefined();
  });

  test("is stored once however often it comes, and bad versions neither pile up nor push good ones out", async () => {
    const job = await submitted({ checks }, prices(100), { flags: { "cache.keepVersions": 2 } });
    for (const rows of [1, 2, 1, 2]) await expect(job.publish(prices(rows))).rejects.toThrow(`Version ${rows + 1} `);
    expect(await job.publish(prices(100))).toBeUndefined();
    expect((await job.open()).heldBack("data")).toBeUndefined();
    await expect(job.publish(prices(1))).rejects.toThrow("Version 2 ");
    expect((await job.open()).heldBack("data").version).toBe(2);
    for (const rows of [3, 4, 5]) await expect(job.publish(prices(rows))).rejects.toThrow("held back");
    expect([await job.history(), await job.liveBlobs()]).toEqual([
      ["6 held 5", "5 held 4", "4 held 3", "1 current 100"],
      4,
    ]);
    for (const rows of [101, 102]) await job.publish(prices(rows));
    expect([await job.history(), await job.liveBlobs()]).toEqual([["8 current 102", "7 kept 101"], 2]);
  });

  test("is no target for a rollback, whose message names every version that the list has", async () => {
    const job = await submitted({ checks }, prices(100));
    await job.submit({ checks, types: { cents: "integer" } });
    await expect(job.publish(prices(5), { plan: undefined })).rejects.toThrow("held back");
    await expect(rollBack(await job.open(), "data", 3, job.deps)).rejects.toThrow(
      /kept: 3, 2, 1\. Made with other options.*: 1\..*Held back.*: 3\./,
    );
  });

  test("a dry run writes nothing, and a rollback is not checked", async () => {
    const job = await submitted({ checks }, prices(10));
    await job.publish(prices(100));
    const ends = () =>
      Promise.all([registryTopicOf(job.name), blobTopicOf(job.name)].map((topic) => job.log.ranges(topic)));
    const before = await ends();
    expect(await job.rehearse(prices(10))).toMatchObject({
      inService: 2,
      checks: [{ outcome: "failed" }],
      diff: { removed: 90 },
    });
    expect(await ends()).toEqual(before);
    await rollBack(await job.open(), "data", undefined, job.deps);
    expect((await job.history())[0]).toBe("3 current 10");
  });
});

test("--held forces the very content that was held back, and --force alone refuses to guess another source", async () => {
  const job = await submitted({ checks: { minRows: 10 } }, prices(10));
  job.write(prices(3));
  await expect(job.publish(prices(5))).rejects.toThrow("--held 2 --force");
  await expect(job.publish("", { source: undefined, force: true })).rejects.toThrow("Add --held 2");
  await expect(job.publish("", { source: { held: 2 } })).rejects.toThrow("Version 2 of");
  await expect(job.publish("", { source: { held: 1 }, force: true })).rejects.toThrow("is not held back");
  await job.publish("", { source: { held: 2 }, force: true });
  expect(await job.history()).toEqual(["3 current 5", "2 held 5", "1 kept 10"]);
});

test("a job's file with the submitted checks gives no warning, and one with other checks does", async () => {
  const job = await submitted({ checks: { minRows: 1 }, validate: () => undefined }, prices(2));
  await job.publish(prices(3));
  expect(job.said).toEqual([]);
  await job.publish(prices(4), { plan: job.planOf({ checks: { minRows: 2 }, validate: () => undefined }) });
  expect(job.said).toEqual([expect.stringContaining("has other checks")]);
});

test("rejected versions do not push out those that a rollback can use", async () => {
  const job = await submitted({}, prices(10), { flags: { "cache.keepVersions": 3 } });
  await job.publish(prices(11));
  const registry = await job.open();
  const [{ name: operator, code }] = registry.job.operators;
  for (const rows of range(4, 12)) {
    const { version } = await job.publish(prices(rows));
    await registry.judge({ name: "data", version, operator, code, problem: "cannot load" });
  }
  expect((await job.history()).slice(-3)).toEqual(["4 rejected 13", "2 current 11", "1 kept 10"]);
});

describe("validate", () => {
  test("gets tables, and no previous one at first", async () => {
    const seen = [];
    const validate = async (next, previous) => void seen.push([next.size, previous?.get("s0")]);
    const job = await submitted({ validate }, prices(2));
    await job.publish(prices(3));
    expect(seen).toEqual([
      [2, undefined],
      [3, { sku: "s0", cents: "1" }],
    ]);
  });

  test("gets a file's paths, which end in its name", async () => {
    const seen = [];
    const validate = (...paths) =>
      void seen.push(paths.map((path) => path && `${basename(path)} ${readFileSync(path)}`));
    const job = await submitted({ validate, load: String }, "old", { file: "m.txt", method: "registerResource" });
    await job.publish("new");
    expect(seen).toEqual([
      ["m.txt old", undefined],
      ["m.txt new", "m.txt old"],
    ]);
  });

  test.each([
    [() => Promise.reject(new Error("no euro")), "validate: no euro."],
    [() => Promise.reject("plain text"), "validate: plain text."],
    [() => new Error("only returned"), "validate: only returned."],
    [() => 0, "validate: it returned 0."],
    [() => Promise.reject(undefined), "it threw undefined"],
    [() => Promise.reject(Object.create(null)), "it threw [Object: null prototype]"],
    [() => false, "it returned false"],
    [() => new Promise(() => undefined), "did not return within 1000 ms"],
  ])("%s holds the version back", async (refuse, reason) => {
    const validate = (_, previous) => previous && refuse();
    const job = await submitted({ validate }, prices(2), { flags: { "operator.stallTimeoutMs": 1000 } });
    await expect(job.publish(prices(3))).rejects.toThrow(reason);
  });

  test("a publisher that lacks it, or has another, is refused unless it forces", async () => {
    const job = await submitted({ validate: () => undefined }, prices(2));
    for (const plan of [undefined, job.planOf({ validate: () => "other" })])
      await expect(job.publish(prices(3), { plan })).rejects.toThrow("Give the job's file as it was submitted");
    await job.publish(prices(3), { plan: undefined, force: true });
    expect(await job.history()).toEqual(["2 current 3", "1 kept 2"]);
  });

  test("of two publishers at once, the later is checked against the earlier one's version", async () => {
    const gate = { arrived: 0 };
    const validate = async (next, previous) => {
      gate.arrived += Number(previous?.size === 100);
      if (previous) await until(() => gate.arrived === 2);
      if (next.size === 85) await until(async () => (await job.history()).length > 1);
    };
    const job = await submitted({ checks: { maxShrink: 0.2 }, validate }, prices(100));
    await Promise.all([job.publish(prices(120)), expect(job.publish(prices(85))).rejects.toThrow("from 120 to 85")]);
    expect([await job.history(), await job.liveBlobs()]).toEqual([["3 held 85", "2 current 120", "1 kept 100"], 3]);
  });
});

describe("submit", () => {
  const checks = { maxShrink: 0.2 };

  test("refuses a first version that fails, with or without a broker, and creates no topic", async () => {
    const job = await setUp({ checks: { minRows: 5 } }, prices(4));
    await expect(job.submit()).rejects.toThrow("minRows: it has 4 rows");
    await expect(checkJob({ ...job.deps, plan: job.planOf({ checks: { minRows: 5 } }) })).rejects.toThrow("minRows");
    expect(await job.log.partitionCount(registryTopicOf(job.name))).toBeUndefined();
  });

  test("fails each time for a source that is not watched, until the check allows it", async () => {
    const job = await submitted({ checks }, prices(100));
    job.write(prices(50));
    for (const _ of range(2))
      await expect(job.submit()).rejects.toThrow('not submitted. Version 2 of "data" is held back');
    await job.submit({ checks: { maxShrink: 0.5 } });
    expect(await job.history()).toEqual(["3 current 50", "2 held 50", "1 kept 100"]);
  });

  test("publishes nothing when only the checks change, and publishers then follow the new ones", async () => {
    const job = await submitted({}, prices(100));
    await job.submit({ checks });
    await expect(job.publish(prices(5))).rejects.toThrow("maxShrink");
    await job.submit({});
    expect(await job.publish(prices(5))).toMatchObject({ version: 3 });
  });

  test("only warns of a comparison that fails because the table's options changed", async () => {
    const job = await submitted({ checks }, prices(100));
    job.write(prices(10));
    await expect(job.submit({ checks: { minRows: 11 }, ignoreCase: true })).rejects.toThrow("minRows");
    await job.submit({ checks, ignoreCase: true });
    expect([await job.history(), job.said]).toEqual([
      ["2 current 10", "1 kept 100"],
      [expect.stringContaining("options have changed")],
    ]);
  });

  test("of an earlier release brings its content back unchecked", async () => {
    const job = await setUp({ checks }, prices(10));
    const submit = (id) => job.submit({ checks }, { release: { id, startedAt: Date.now() } });
    await submit("one");
    job.write(prices(100));
    await submit("two");
    job.write(prices(10));
    await submit("one");
    expect((await job.history())[0]).toBe("3 current 10");
  });

  test.each([
    ["is held back", prices(5)],
    ["cannot be read", 'sku,cents\n"open'],
  ])("goes on with the last good version if a watched source %s, unless the job is bounded", async (_, bad) => {
    const options = { checks, watch: true };
    const job = await submitted(options, prices(100));
    job.write(bad);
    await job.submit();
    expect(job.said).toEqual([expect.stringContaining("goes on with version 1")]);
    expect((await job.open()).current("data").version).toBe(1);
    await expect(job.submit(options, { plan: job.planOf(options, false) })).rejects.toThrow();
  });
});

describe("a watcher", () => {
  test("runs checks that were submitted after it started, and lets go once the source is back", async () => {
    const job = await submitted({ watch: 10 }, prices(100));
    await job.watch();
    await job.submit({ watch: 10, checks: { maxShrink: 0.2 } });
    const registry = await job.open();
    job.write(prices(5));
    await until(() => job.said.some((line) => line.includes("held back by maxShrink")));
    job.write(prices(100));
    await until(() => !registry.heldBack("data"));
    expect(await job.history()).toEqual(["2 held 5", "1 current 100"]);
  });

  test("reports a source that it cannot read, until the source is mended", async () => {
    const job = await submitted({ watch: 10 }, prices(2));
    const registry = await job.open();
    await job.watch();
    job.write("sku,cents\n");
    expect(await until(() => registry.sourceFaultOf("data"))).toMatchObject({
      problem: expect.stringContaining("no rows"),
    });
    job.write(prices(2));
    await until(() => !registry.sourceFaultOf("data"));
    expect(await job.history()).toEqual(["1 current 2"]);
  });

  test("leaves the source alone if it lacks the submitted validate", async () => {
    const job = await submitted({ watch: 10 }, prices(100));
    await job.watch();
    await job.submit({ watch: 10, validate: () => undefined });
    await until(() => job.said.some((line) => line.includes('does not watch "data"')));
    // Sidestream 0.1.0 goes by this flag alone.
    expect((await job.open()).file("data").watched).toBe(false);
  });
});

test("the test kit starts on any stand-in, and checks what a test publishes", async () => {
  const env = new StreamEnvironment({ name: "kit" });
  env.registerTable("real.csv", "data", { key: "sku", checks: { minRows: 1000 } });
  env
    .fromTopic("in")
    .map((_, context) => context.getTable("data").size)
    .toTopic("out");
  const job = await startJob(env, { artifacts: { data: { content: prices(1) } } });
  try {
    await expect(job.publish("data", { content: prices(2) })).rejects.toThrow(/minRows.*\{ force: true \}/);
    await job.feed("in", [0]);
    expect(await job.take("out")).toEqual([1]);
    await job.publish("data", { content: prices(2) }, { force: true });
    await job.feed("in", [0]);
    expect(await job.take("out")).toEqual([2]);
  } finally {
    await job.stop();
  }
});
