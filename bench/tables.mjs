// Compares lookup tables with a plain Map of row objects. Run `npm run build`, then `node bench/tables.mjs [ROWS...]`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createWriteStream, mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { buildTable, openTable } from "@sidestream/tables";

const LARGE = 2_000_000;
const SIZES = [1_000, 99_000, 100_000, LARGE];
const OPENS = 5;
const ROUNDS = 11;
const WARM_UP_ROUNDS = 2;
const LOOKUPS = 100_000;
/** A small table is a Map inside, so "as fast" allows for the noise of the measurement and no more. */
const AS_FAST = 1.1;

const keyOf = (index) => `u${String(index).padStart(7, "0")}`;
const lineOf = (index) => `${keyOf(index)},City ${1000 + ((index * 7919) % 9000)},${10_000_000 + index * 31}\n`;
const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];
const megabytes = (bytes) => `${(Math.max(bytes, 0) / 1e6).toFixed(1)} MB`;
const verdict = (target, met) => `target ${target}: ${met ? "met" : "MISSED"}`;

function timed(work) {
  const [cpu, start] = [process.cpuUsage(), performance.now()];
  const result = work();
  const { user, system } = process.cpuUsage(cpu);
  return { result, wallMs: performance.now() - start, cpuMs: (user + system) / 1000 };
}

function withMemory(work) {
  gc();
  const before = process.memoryUsage();
  const { result, ...times } = timed(work);
  gc();
  const after = process.memoryUsage();
  return {
    size: result.size,
    ...times,
    heap: after.heapUsed - before.heapUsed,
    offHeap: after.external - before.external,
  };
}

/** The best case for a Map: rows of one shape, whose strings are flat and keep no line alive. */
function fillMap(dir) {
  const map = new Map();
  for (const line of readFileSync(join(dir, "table.csv"), "utf8").split("\n").slice(1, -1)) {
    const [id, city, score] = line.split(",");
    map.set(id, { id, city, score });
  }
  return map;
}

// Each side has a loop of its own, so that neither makes the other's calls polymorphic.
const loops = {
  map(map, records) {
    let sum = 0;
    for (const { id } of records) {
      const row = map.get(id);
      sum += row === undefined ? 1 : row.city.charCodeAt(6) + row.score.charCodeAt(7);
    }
    return sum;
  },
  table(table, records) {
    let sum = 0;
    for (const { id } of records) {
      const row = table.get(id);
      sum += row === undefined ? 1 : row.city.charCodeAt(6) + row.score.charCodeAt(7);
    }
    return sum;
  },
};

/** Each of these runs in a process of its own, so that its memory is its own. */
const steps = {
  async build(dir) {
    const delay = monitorEventLoopDelay();
    delay.enable();
    const start = performance.now();
    const source = { name: "table.csv", fileName: "table.csv", path: join(dir, "table.csv") };
    const setting = { scratchDir: mkdtempSync(join(dir, "scratch-")), signal: new AbortController().signal };
    await pipeline(buildTable(source, { key: "id" }, setting), createWriteStream(join(dir, "index")));
    return { wallMs: performance.now() - start, peak: process.resourceUsage().maxRSS * 1024, stallMs: delay.max / 1e6 };
  },
  open: (dir) => withMemory(() => openTable(join(dir, "index"))),
  fill: (dir) => withMemory(() => fillMap(dir)),
  lookUp(dir) {
    const stores = { map: fillMap(dir), table: openTable(join(dir, "index")) };
    const rows = stores.map.size;
    const compare = (firstKey) => {
      const times = { map: [], table: [] };
      for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
        const ids = Array.from({ length: LOOKUPS }, () => keyOf(firstKey + Math.floor(Math.random() * rows)));
        const text = JSON.stringify(ids.map((id) => ({ id })));
        const sums = (round % 2 === 0 ? ["map", "table"] : ["table", "map"]).map((side) => {
          // Keys as a job gets them. Collecting now keeps their cost out of the timed part.
          const records = JSON.parse(text);
          gc({ type: "minor" });
          gc({ type: "minor" });
          const { result, cpuMs } = timed(() => loops[side](stores[side], records));
          if (round >= WARM_UP_ROUNDS) times[side].push((cpuMs * 1e6) / LOOKUPS);
          return result;
        });
        assert.equal(sums[0], sums[1]);
      }
      const ratio = median(times.table.map((time, round) => time / times.map[round]));
      return { map: median(times.map), table: median(times.table), ratio };
    };
    return { hits: compare(0), misses: compare(rows) };
  },
};

function inProcess(step, dir) {
  // With one thread for garbage collection, CPU time holds each side's own and no spinning helpers.
  const flags = ["--expose-gc", "--single-threaded-gc"];
  return JSON.parse(execFileSync(process.execPath, [...flags, fileURLToPath(import.meta.url), step, dir]));
}

function* csvOf(rows) {
  yield "id,city,score\n";
  for (let first = 0; first < rows; first += 1000) {
    yield Array.from({ length: Math.min(1000, rows - first) }, (_, index) => lineOf(first + index)).join("");
  }
}

async function report(rows, dir) {
  await pipeline(csvOf(rows), createWriteStream(join(dir, "table.csv")));
  const build = inProcess("build", dir);
  const [csv, index] = ["table.csv", "index"].map((name) => megabytes(statSync(join(dir, name)).size));
  console.log(`\n${rows.toLocaleString("en")} rows, ${csv} of CSV, ${index} of index`);
  console.log(
    `  build   ${build.wallMs.toFixed(0)} ms, peak RSS ${megabytes(build.peak)}, longest stall ${build.stallMs.toFixed(0)} ms`,
  );
  const opens = Array.from({ length: OPENS }, () => inProcess("open", dir));
  const [openMs, heap, offHeap] = ["wallMs", "heap", "offHeap"].map((name) => median(opens.map((open) => open[name])));
  const fill = inProcess("fill", dir);
  assert.deepEqual([opens[0].size, fill.size], [rows, rows]);
  const ifLarge = (target, met) => (rows === LARGE ? `; ${verdict(target, met)}` : "");
  console.log(`  open    ${openMs.toFixed(0)} ms, Map ${fill.wallMs.toFixed(0)} ms${ifLarge("200 ms", openMs < 200)}`);
  console.log(
    `  heap    ${megabytes(heap)} and ${megabytes(offHeap)} off it, Map ${megabytes(fill.heap)}${ifLarge("20 MB", heap < 20e6)}`,
  );
  for (const [name, { map, table, ratio }] of Object.entries(inProcess("lookUp", dir))) {
    const target = rows < 100_000 ? `; ${verdict(AS_FAST, ratio <= AS_FAST)}` : ifLarge(2, ratio <= 2);
    console.log(
      `  ${name.padEnd(7)} ${table.toFixed(0)} ns, Map ${map.toFixed(0)} ns, ratio ${ratio.toFixed(2)}${target}`,
    );
  }
}

const [step, stepDir] = process.argv.slice(2);
if (Object.hasOwn(steps, step)) {
  console.log(JSON.stringify(await steps[step](stepDir)));
} else {
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
  for (const rows of step === undefined ? SIZES : process.argv.slice(2).map(Number)) {
    const dir = mkdtempSync(join(tmpdir(), "sidestream-bench-"));
    try {
      await report(rows, dir);
    } finally {
      rmSync(dir, { recursive: true, force: true });
    }
  }
}
