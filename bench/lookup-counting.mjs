// Measures what counting hits and misses costs: records per CPU-second of an Avro enrichment with one lookup for each
// record, with counting and without it. The embedded log is cheaper than Kafka, so the share there is smaller still.
// Every trial is a new process, and each ratio is from two neighbouring trials. Usage: lookup-counting.mjs [ROUNDS]
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inNewProcess, load, recordsPerCpuSecond } from "./embedded-trial.mjs";
import { spread } from "./enrich/statistics.mjs";

const UNKNOWN = { name: "", country: "", tier: "" };
const CASES = {
  "a small table": { rows: 1_000 },
  "a large table": { rows: 120_000 },
  "a topic table": { rows: 1_000, isTopic: true },
  "95% misses, sampled": { rows: 50, settings: { "operator.sampleMissedKeys": "customers" } },
  // Both sides are the same here, so this ratio shows how far the machine's noise alone moves the others.
  "noise (no counting on either side)": { rows: 1_000, neverCounts: true },
};

async function trial({ rows, isTopic, settings, neverCounts }, isCounting) {
  load("operator/inlining").raiseInliningBudget();
  if (!isCounting || neverCounts)
    load("runtime/reference/lookups/table-counts").OperatorCounts.prototype.counted = (_, table) => table;
  const customers = Array.from({ length: rows }, (_, id) => ({
    id: `customer-${id}`,
    name: `Ada ${id}`,
    country: "SE",
    tier: "gold",
  }));
  const lines = customers.map((customer) => JSON.stringify(customer));
  const folder = mkdtempSync(join(tmpdir(), "sidestream-bench-"));
  const file = join(folder, "customers.jsonl");
  writeFileSync(file, lines.join("\n"));
  const prepare = async (log) => {
    await log.ensureTopic({ name: "customers", partitions: 1, keep: "latest" });
    const records = lines.map((line, id) => ({
      key: Buffer.from(customers[id].id),
      value: Buffer.from(line),
      headers: [],
    }));
    await log.append([{ topic: "customers", partition: 0, records }]);
  };
  const setUp = (env) => {
    const table = isTopic
      ? env.registerTopicTable("customers", "customers")
      : env.registerTable(file, "customers", { key: "id" });
    return (order, context) => {
      const { name, country, tier } = context.getTable(table).get(order.customerId) ?? UNKNOWN;
      return { ...order, customerName: name, country, tier };
    };
  };
  return recordsPerCpuSecond(setUp, { settings, prepare: isTopic ? prepare : undefined }).finally(() =>
    rmSync(folder, { recursive: true }),
  );
}

/** Which side goes first alternates, so that a machine that is speeding up or slowing down favours neither. */
function ratioOf(name, round) {
  const sides = round % 2 === 0 ? ["counting", "plain"] : ["plain", "counting"];
  const { counting, plain } = Object.fromEntries(sides.map((side) => [side, inNewProcess(name, side)]));
  return counting / plain;
}

if (process.argv[3]) {
  console.log(await trial(CASES[process.argv[2]], process.argv[3] === "counting"));
} else {
  for (const name of Object.keys(CASES)) {
    const { median, min, max } = spread(
      Array.from({ length: Number(process.argv[2] ?? 15) }, (_, round) => ratioOf(name, round)),
    );
    console.log(`${name}: ${median.toFixed(3)} times (${min.toFixed(3)} to ${max.toFixed(3)}) on ${process.version}`);
  }
}
