// Measures how quickly the console answers for a table of 2 million rows, when idle and while it compares two versions.
// It uses real Kafka: the one in TEST_BROKERS, or else one that it starts. Build first.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const ROWS = 2_000_000;
const CHANGED_EVERY = 100;
const IDLE_ROUNDS = 100;

const folder = mkdtempSync(join(tmpdir(), "sidestream-bench-"));
const name = `console-${randomUUID().slice(0, 8)}`;
const env = { ...process.env };
const started = [];

function sidestream(...args) {
  const command = ["--require", join(ROOT, "bench/report-peak.cjs"), join(ROOT, "dist/cli/main.js"), ...args];
  const child = spawn(process.execPath, command, { cwd: folder, env });
  const exited = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const stop = () => {
    child.kill();
    return exited;
  };
  started.push(stop);
  /** Waits until the process has printed something that matches, and returns the pattern's group. */
  const says = async (pattern) => {
    for (; !pattern.test(output); await sleep(50)) {
      if (child.exitCode !== null) throw new Error(`"${args.join(" ")}" ended without saying ${pattern}:\n${output}`);
    }
    return pattern.exec(output)[1];
  };
  const succeeds = async () => {
    if ((await exited)[0] !== 0) throw new Error(`"${args.join(" ")}" failed:\n${output}`);
  };
  return { says, succeeds, stop };
}

const cityOf = (row, version) => `City ${row % 5_000}${version === 2 && row % CHANGED_EVERY === 0 ? " East" : ""}`;

function writeVersion(version) {
  const path = join(folder, `v${version}.csv`);
  writeFileSync(path, "id,name,city,credit\n");
  for (let start = 0; start < ROWS; start += 100_000) {
    const rows = Array.from({ length: 100_000 }, (_, index) => start + index);
    appendFileSync(path, rows.map((row) => `c${row},Customer ${row},${cityOf(row, version)},${row % 997}\n`).join(""));
  }
}

async function timed(url, isRight) {
  const start = performance.now();
  const answer = await (await fetch(url)).json();
  if (!isRight(answer)) throw new Error(`${url} gave a wrong answer: ${JSON.stringify(answer).slice(0, 500)}`);
  return performance.now() - start;
}

async function measure(url) {
  let row = 0;
  // Each lookup has a new key, so that none is answered from the console's kept results.
  const lookUp = (version) => {
    const own = (row++ * 7_919) % ROWS;
    const isRight = ({ rows }) => rows?.[0][2].text === cityOf(own, version);
    return timed(`${url}/api/rows?artifact=customers&version=${version}&key=c${own}`, isRight);
  };
  const sample = async (goesOn) => {
    const times = { overview: [], lookup: [] };
    for (let round = 0; goesOn(round); round++) {
      times.overview.push(await timed(`${url}/api/overview`, ({ trouble }) => trouble === null));
      times.lookup.push(await lookUp(1 + (round % 2)));
      await sleep(20);
    }
    return times;
  };
  const diff = () =>
    timed(`${url}/api/diff?artifact=customers&from=1&to=2`, ({ changed }) => changed === ROWS / CHANGED_EVERY);

  while ((await (await fetch(`${url}/api/overview`)).json()).trouble !== null) await sleep(100);
  const first = [await lookUp(1), await lookUp(2)];
  const idle = await sample((round) => round < IDLE_ROUNDS);
  let isComparing = true;
  const [diffMs, busy] = await Promise.all([diff().finally(() => (isComparing = false)), sample(() => isComparing)]);
  const line = (what, times) => {
    const sorted = times.toSorted((one, other) => one - other).map((ms) => ms.toFixed(1));
    console.log(`| ${what} | ${times.length} | ${sorted[Math.floor(sorted.length / 2)]} | ${sorted.at(-1)} |`);
  };
  console.log("| Request | Count | Median ms | Slowest ms |\n|---|---|---|---|");
  line("First lookup in a version, which fetches it", first);
  line("Lookup", idle.lookup);
  line("Lookup during the diff", busy.lookup);
  line("Overview", idle.overview);
  line("Overview during the diff", busy.overview);
  line("Diff", [diffMs]);
  line("The same diff again", [await diff()]);
}

try {
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules", "sidestream"));
  for (const version of [1, 2]) writeVersion(version);
  writeFileSync(
    join(folder, "job.mjs"),
    `import { StreamEnvironment } from "sidestream";
    const env = new StreamEnvironment({ name: "${name}" });
    env.registerTable("v1.csv", "customers", { key: "id" });
    env.fromElements("c1").map((id, context) => context.getTable("customers").get(id)).print();
    export default env;`,
  );
  env.SIDESTREAM_BROKERS = process.env.TEST_BROKERS ?? (await sidestream("kafka", "--port", "0").says(/^(127\S+)\n/m));
  await sidestream("submit", "job.mjs").succeeds();
  await sidestream("artifact", "publish", "job.mjs", "customers", "v2.csv").succeeds();
  const server = sidestream("console", name, "--console-listen", "127.0.0.1:0");
  await measure(await server.says(/console is at (http:[^\s"]+)/));
  await server.stop();
  console.log(`\nThe console's peak memory: ${await server.says(/peak (\d+ MB)/)}`);
} finally {
  for (const stop of started.reverse()) await stop();
  rmSync(folder, { recursive: true, force: true });
}
