import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { graphOf, planJob } from "@sidestream/api";
import { loadConfig } from "@sidestream/config";
import { EmbeddedLog } from "@sidestream/log";
import { runInProcess } from "@sidestream/runtime";
import { createLogger, Metrics } from "@sidestream/telemetry";
import { StreamEnvironment } from "sidestream";
import { collect } from "../support/in-process";
import { sidestream, succeed, until } from "../support/processes";
import { jobText, scratchFolder, scratchProject } from "../support/scratch";

const FILES = { "t.csv": "id,from\na,10\nb,20\n" };

test.each([
  ["a small table", { key: "id" }],
  ["a table that stays in its index", { key: "id", multiple: true }],
  ["a table of prefixes", { key: "id", match: "prefix" }],
])("in %s, each get, has and getAll counts once, and nothing else counts", async (_, options) => {
  const { values, result } = await collect(
    (env) => {
      env.registerTable("t.csv", "t", options);
      env.registerTable("t.csv", "unused", options);
      return env.fromElements("a", "x", null).map((key, context) => {
        const table = context.getTable("t");
        expect(() => table.at(1)).toThrow("range option");
        expect(() => table.get(["a", "b"])).toThrow("look up one value");
        return [
          table.get(key)?.from,
          table.has(key),
          table.getAll(key).length,
          table.size,
          [...table.values()].length,
        ].join();
      });
    },
    { files: FILES },
  );
  expect(values).toEqual(["10,true,1,2,2", ",false,0,2,2", ",false,0,2,2"]);
  expect(result.tables).toEqual({ t: { hits: 3, misses: 6 }, unused: { hits: 0, misses: 0 } });
});

test("at counts, and still tells a key that is undefined from one that is left out", async () => {
  const { values, result } = await collect(
    (env) => {
      env.registerTable("t.csv", "t", { key: "id", range: { from: "from" } });
      return env.fromElements(1).map((_, context) => {
        const table = context.getTable("t");
        expect(() => table.at(15)).toThrow("pass it to at()");
        return [table.at(15, "a")?.id, table.at(15, "b"), table.at(15, undefined)].join();
      });
    },
    { files: FILES },
  );
  expect([values, result.tables]).toEqual([["a,,"], { t: { hits: 1, misses: 2 } }]);
});

test("a topic table counts, and its get can be passed on alone", async () => {
  const cwd = scratchProject({
    "job.mjs": jobText(
      "counts",
      `env.registerTopicTable("rows", "t");
      env.fromElements(["a", "x", "y"]).map((keys, context) => keys.map(context.getTable("t").get).filter(Boolean).length).print();`,
    ),
    "rows.jsonl": '{"id":"a"}\n',
  });
  const { lines, stderr } = await succeed(
    sidestream(["run", "job.mjs", "--input", "rows=rows.jsonl", "--input-key", "rows=id"], { cwd }),
  );
  expect(lines).toEqual(["1"]);
  expect(stderr).toContain('Table "t": 2 of 3 lookups missed (66.7%)');
});

test("the summary never rounds a miss or a hit away, and logs neither keys nor unused tables", async () => {
  const body = `for (const name of ["most", "few", "all", "unused"]) env.registerTable("t.csv", name, { key: "id" });
    env.fromCollection(Array(3000).keys()).filter((n, context) => {
      context.getTable("most").get(n ? "personal" : "a");
      context.getTable("few").get(n ? "a" : "personal");
      context.getTable("all").get("personal");
    }).rebalance().map(String).print();`;
  const cwd = scratchProject({ ...FILES, "job.mjs": jobText("counts", body) });
  const env = { SIDESTREAM_OPERATOR_SAMPLE_MISSED_KEYS: "most,mots", SIDESTREAM_LOG_LEVEL: "debug" };
  const { stderr } = await succeed(sidestream(["run", "job.mjs"], { cwd, env }));
  expect(stderr.match(/Table ".*/g)).toEqual([
    'Table "most": 2999 of 3000 lookups missed (over 99.9%)',
    'Table "few": 1 of 3000 lookups missed (under 0.1%)',
    'Table "all": 3000 of 3000 lookups missed (100%)',
  ]);
  expect(stderr.match(/operator.sampleMissedKeys .*/g)).toEqual([
    `operator.sampleMissedKeys names "mots", but this job's tables are: "most", "few", "all", "unused".`,
  ]);
  expect(stderr).not.toContain("personal");
});

test("operators that share a table count apart and across its versions, and only a named table's keys are reported", async () => {
  const env = new StreamEnvironment({ name: "counts" });
  env.registerTable("t.csv", "t", { key: "id", watch: 20 });
  env.registerTable("t.csv", "private", { key: "id" });
  const [seen, sizes] = [new Set(), []];
  const lookUp = (table) => (key, context) => {
    context.getTable(table).has(key);
    if (table === "t") seen.add(context.getTable(table));
    return key;
  };
  const input = env.fromTopic("in").map(lookUp("t")).name("first").map(lookUp("t")).map(lookUp("private"));
  input
    .rebalance()
    .map((key, context) => sizes.push([context.getTable("t").has(key), context.getTable("t").size]))
    .name("second")
    .addSink(() => undefined);
  const [baseDir, log, metrics, halt] = [scratchFolder(FILES), new EmbeddedLog(), new Metrics(), new AbortController()];
  const config = await loadConfig({ env: {}, flags: { "log.level": "error", "operator.sampleMissedKeys": "t" } });
  await log.ensureTopic({ name: "in", partitions: 1, keep: "default" });
  let job;
  const deps = { plan: planJob(graphOf(env), baseDir), log, config, metrics, logger: createLogger(config.log) };
  const done = runInProcess({ ...deps, onStart: (started) => (job = started) }, halt.signal);
  const feed = async (version) => {
    await until(() =>
      ["first", "second"].every(
        (operator) => metrics.total("sidestream_artifact_version", { operator, artifact: "t" }) === version,
      ),
    );
    await log.append([{ topic: "in", partition: 0, records: [{ key: null, value: Buffer.from('"c"'), headers: [] }] }]);
    await until(() => sizes.length === version);
  };
  try {
    await feed(1);
    writeFileSync(join(baseDir, "t.csv"), `${FILES["t.csv"]}c,30\n`);
    await feed(2);
  } finally {
    halt.abort();
  }
  expect((await done).tables).toEqual({ t: { hits: 3, misses: 3 }, private: { hits: 0, misses: 2 } });
  const reported = Object.fromEntries(job.registry.lookupReports().map(({ operator, tables }) => [operator, tables]));
  expect(reported).toEqual({
    first: [
      { name: "t", hits: 2, misses: 2, missedKeys: ["c"] },
      { name: "private", hits: 0, misses: 2, missedKeys: [] },
    ],
    second: [{ name: "t", hits: 1, misses: 1, missedKeys: ["c"] }],
  });
  expect(metrics.total("sidestream_table_misses", { operator: "second" })).toBe(1);
  // Functions may key a cache by the table, so the steps of an operator get one object for each version.
  expect(seen.size).toBe(2);
});
