// The part of bench/diff.mjs that runs in one process, on indexes that are already on disk, as in the console.
import assert from "node:assert/strict";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { diffTables, TableFile } from "@sidestream/tables";
import { median } from "./measure.mjs";

const { signal } = new AbortController();

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Opens the index for each lookup, and returns the median time. */
async function timeLookups(index, keys, use) {
  const times = [];
  for (const key of keys) {
    const lookUp = async () => {
      const table = new TableFile(index);
      await use(table, { key: [key] });
      table.close();
    };
    times.push(await timed(lookUp));
  }
  return median(times);
}

export async function inspect(before, after, keys) {
  const delay = monitorEventLoopDelay();
  delay.enable();
  const diffMs = await timed(() => diffTables(before, after, { samples: 10, signal, range: undefined }));
  const stallMs = delay.max / 1e6;
  const hitMs = await timeLookups(after, keys, (table, query) => assert.equal([...table.answer(query).rows].length, 1));
  const misspelled = keys.map((key) => key.toLowerCase());
  const missMs = await timeLookups(after, misspelled, async (table, query) => {
    assert.equal(table.answer(query).count, 0);
    assert.equal((await table.explainMiss(query, signal)).nearMisses.length, 1);
  });
  return { diffMs, stallMs, hitMs, missMs };
}
