// Measures `artifact diff` and `artifact get` on a large table, as whole commands on real Kafka, and what the same
// work does to a process that must stay responsive. Run `npm run build`, then
// `node bench/diff.mjs [--rows COUNT] [--brokers LIST] [CASE...]`. Without brokers it starts a Kafka of its own.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { buildInProcess, inProcess, median, megabytes, verdict, withFolder, writeCsv } from "./tables/measure.mjs";

const pathTo = (file) => fileURLToPath(new URL(file, import.meta.url));
const COMMAND = pathTo("../dist/cli/main.js");
const IN_PROCESS = new URL("tables/inspect.mjs", import.meta.url).href;
const ROUNDS = 3;
/** A prime. Stepping through the rows by it visits each once, far from its neighbours. */
const STRIDE = 1_299_709;
const CITIES = ["Amsterdam", "Zürich", "San Francisco", "Lisbon", "Buenos Aires", "Oslo", "Singapore"];

const { values: flags, positionals } = parseArgs({
  options: { rows: { type: "string", default: "2000000" }, brokers: { type: "string" } },
  allowPositionals: true,
});
const rows = Number(flags.rows);
const share = Math.floor(rows / 100);
const shuffled = (row) => (row * STRIDE) % rows;
const idOf = (row) => `C-${String(row).padStart(8, "0")}`;
const scrambled = (row, salt) => (Math.imul(row + salt, 0x9e3779b1) >>> 0).toString(36);
const lineOf = (row, cents = 0) =>
  `${idOf(row)},Customer ${scrambled(row, 1)} ${scrambled(row, 2)},${scrambled(row, 3)}@customers.example.com,` +
  `${CITIES[row % CITIES.length]},${10_000 + ((row * 31) % 89_000) + cents}`;
const NONE = { added: 0, removed: 0, changed: 0 };

/** Each is compared with the rows 0, 1, 2 and so on. */
const CASES = {
  few: {
    title: "1% added, 1% removed, 1% changed",
    lineOf: (row) => (row < share ? lineOf(rows + row) : lineOf(row, row < 2 * share ? 1 : 0)),
    counts: { added: share, removed: share, changed: share },
  },
  shuffled: { title: "The same rows, shuffled", lineOf: (row) => lineOf(shuffled(row)), counts: NONE },
  changed: {
    title: "Shuffled, and all changed",
    lineOf: (row) => lineOf(shuffled(row), 1),
    counts: { ...NONE, changed: rows },
  },
  multiple: {
    title: "The same with `multiple`",
    options: { multiple: true },
    lineOf: (row) => lineOf(shuffled(row), 1),
    counts: { ...NONE, changed: rows },
  },
};

const asked = positionals.length > 0 ? positionals : Object.keys(CASES);
if (
  !(share >= 1 && Number.isInteger(rows) && rows % STRIDE !== 0) ||
  !asked.every((name) => Object.hasOwn(CASES, name))
) {
  console.error(`Give --rows a whole number from 100, and choose among the cases: ${Object.keys(CASES).join(", ")}.`);
  process.exit(1);
}

async function withKafka(use) {
  if (flags.brokers) return use(flags.brokers);
  const kafka = spawn(process.execPath, [COMMAND, "kafka", "--port", "0"], { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(kafka, "close");
  try {
    for await (const brokers of createInterface({ input: kafka.stdout })) return await use(brokers);
    throw new Error('"sidestream kafka" did not start. Run it to see why, or pass --brokers.');
  } finally {
    kafka.kill();
    await exited;
  }
}

async function measure(name, brokers, pathOf) {
  const { title, counts, ...version } = CASES[name];
  const options = { key: "id", ...version.options };
  const job = `bench-diff-${name}-${Date.now()}`;
  const sidestream = (...args) => {
    const start = performance.now();
    const command = ["--require", pathTo("report-peak.cjs"), COMMAND, ...args, "--brokers", brokers];
    const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: pathOf("."), encoding: "utf8" });
    assert.equal(status, 0, stderr);
    return { stdout, seconds: (performance.now() - start) / 1000, peak: Number(/peak (\d+) MB/.exec(stderr)[1]) };
  };
  await writeCsv(pathOf("after.csv"), "id,name,email,city,cents", rows, version.lineOf);
  writeFileSync(
    pathOf("job.mjs"),
    `import { StreamEnvironment } from "sidestream";
    const env = new StreamEnvironment({ name: "${job}" });
    const customers = env.registerTable("before.csv", "customers", ${JSON.stringify(options)});
    env.fromElements("${idOf(0)}").map((id, context) => context.getTable(customers).has(id)).print();
    export default env;`,
  );
  sidestream("submit", "job.mjs");
  sidestream("artifact", "publish", job, "customers", "after.csv");
  const diffs = Array.from({ length: ROUNDS }, () => sidestream("artifact", "diff", job, "customers", "--json"));
  for (const { stdout } of diffs) {
    const { added, removed, changed } = JSON.parse(stdout);
    assert.deepEqual({ added, removed, changed }, counts);
  }
  const get = sidestream("artifact", "get", job, "customers", idOf(rows - 1));
  assert.equal(JSON.parse(get.stdout).id, idOf(rows - 1));
  sidestream("reset", job, "--remove", "--yes");
  const indexes = ["before", "after"].map((side) => {
    buildInProcess(pathOf(`${side}.csv`), pathOf(`${side}.index`), options);
    return pathOf(`${side}.index`);
  });
  const local = inProcess(IN_PROCESS, "inspect", ...indexes, [idOf(rows - 1), idOf(rows >> 1), idOf(2 * share)]);
  const [seconds, peak] = [median(diffs.map((one) => one.seconds)), Math.max(...diffs.map((one) => one.peak))];
  console.log(`\n${title}; each index has ${megabytes(statSync(indexes[1]).size)}`);
  console.log(`  artifact diff   ${seconds.toFixed(1)} s, ${verdict("10 s", seconds < 10)}`);
  console.log(`                  peak RSS ${peak} MB, ${verdict("300 MB", peak < 300)}`);
  console.log(`  artifact get    ${get.seconds.toFixed(1)} s, peak RSS ${get.peak} MB`);
  console.log(
    `  From local disk the diff takes ${local.diffMs.toFixed(0)} ms, longest stall ${local.stallMs.toFixed(0)} ms;`,
  );
  console.log(
    `                  a hit ${local.hitMs.toFixed(2)} ms, a miss with its advice ${local.missMs.toFixed(2)} ms`,
  );
  for (const index of indexes) rmSync(index);
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
await withFolder(async (pathOf) => {
  mkdirSync(pathOf("node_modules"));
  symlinkSync(pathTo(".."), pathOf("node_modules/sidestream"));
  await writeCsv(pathOf("before.csv"), "id,name,email,city,cents", rows, (row) => lineOf(row));
  const rowBytes = Math.round(statSync(pathOf("before.csv")).size / rows);
  console.log(
    `${rows.toLocaleString("en")} rows of 5 columns and ${rowBytes} bytes. The diff's time is the median of ${ROUNDS} runs.`,
  );
  await withKafka(async (brokers) => {
    for (const name of asked) await measure(name, brokers, pathOf);
  });
});
