import { aborted } from "@sidestream/base";
import { lookupRates } from "@sidestream/control";
import { Metrics } from "@sidestream/telemetry";
import { CountedTable } from "./counted-table";
import { LookupReporter } from "./lookup-reporter";
import { MissedKeys } from "./missed-keys";

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

const seconds = (count) => jest.advanceTimersByTimeAsync(count * 1_000);

function newRegistry() {
  const reports = new Map();
  return {
    lookupReports: () => [...reports.values()],
    noteLookups: jest.fn(async (report, _guard?) => void reports.set(report.reporter, report)),
    removeLookups: jest.fn(async (old) => old.map(({ reporter }) => reports.delete(reporter))),
  };
}

/** Starts a thread whose table has the one key "known". Its work fails if it is stopped with an error. */
function start(registry, { operator = "locate", hasTable = true, isEmbedded = false } = {}) {
  const metrics = new Metrics();
  const own = { hits: metrics.counter("hits"), misses: metrics.counter("misses"), missedKeys: new MissedKeys() };
  const [logger, halt] = [{ warn: jest.fn() }, new AbortController()];
  const counts = new Map(hasTable ? [["cities", own]] : []);
  const done = new LookupReporter({ operator, counts, registry, logger, isEmbedded }).during(async () => {
    await aborted(halt.signal);
    if (halt.signal.reason !== "stop") throw halt.signal.reason;
    return "result";
  });
  const table = new CountedTable(new Map([["known", {}]]), own);
  const stop = (reason = "stop") => {
    halt.abort(reason);
    return done;
  };
  return { table, logger, stop };
}

/** Each second, each table looks up these keys. */
async function traffic(count, keys, ...threads) {
  for (let second = 0; second < count; second += 1) {
    for (const { table } of threads) keys.forEach(table.get);
    await seconds(1);
  }
}

test("reports within a second of the first lookup, then every ten seconds, and never while idle", async () => {
  const registry = newRegistry();
  const thread = start(registry);
  await seconds(100);
  expect(registry.noteLookups).not.toHaveBeenCalled();
  await traffic(1, ["known"], thread);
  expect(registry.noteLookups).toHaveBeenCalledTimes(1);
  await traffic(55, ["known"], thread);
  await seconds(300);
  expect(registry.noteLookups).toHaveBeenCalledTimes(7);
  expect(registry.removeLookups).not.toHaveBeenCalled();
});

test("the rates are the last minute's, over an operator's threads", async () => {
  const registry = newRegistry();
  const threads = [start(registry), start(registry), start(registry, { operator: "bill" })];
  await traffic(100, ["known"], ...threads);
  await traffic(71, ["known", "x", "y", "y"], ...threads);
  expect(lookupRates(registry)).toMatchObject([
    { operator: "bill", table: "cities", hitsPerSecond: 1, missesPerSecond: 3 },
    { operator: "locate", hitsPerSecond: 2, missesPerSecond: 6, missRate: 0.75, missedKeys: ["y", "x"] },
  ]);
});

test("after the lookups stop, the miss rate and the keys stay for ten minutes, and are then removed", async () => {
  const registry = newRegistry();
  await traffic(1, ["known", "x"], start(registry));
  await seconds(590);
  expect(lookupRates(registry)).toMatchObject([
    { hitsPerSecond: 0, missesPerSecond: 0, missRate: 0.5, missedKeys: ["x"] },
  ]);
  await seconds(20);
  expect(registry.lookupReports()).toEqual([]);
});

test("a key is dropped ten minutes after it last missed, though lookups go on", async () => {
  const registry = newRegistry();
  const thread = start(registry);
  await traffic(1, ["x"], thread);
  await traffic(590, ["known"], thread);
  expect(lookupRates(registry)).toMatchObject([{ missRate: 0, missedKeys: ["x"] }]);
  await traffic(30, ["known"], thread);
  expect(lookupRates(registry)[0].missedKeys).toEqual([]);
});

test("a stop removes the report, except on the embedded log", async () => {
  for (const isEmbedded of [false, true]) {
    const registry = newRegistry();
    const thread = start(registry, { isEmbedded });
    await traffic(2, ["x"], thread);
    expect(await thread.stop()).toBe("result");
    expect(registry.lookupReports().map(({ tables }) => tables[0].misses)).toEqual(isEmbedded ? [2] : []);
    expect(jest.getTimerCount()).toBe(0);
  }
});

test("a failure leaves the key that caused it, which is not added to the successor's rates, and is removed later", async () => {
  const registry = newRegistry();
  const failing = start(registry);
  await traffic(3, ["known"], failing);
  failing.table.get("fatal");
  await expect(failing.stop(new Error("no city"))).rejects.toThrow("no city");
  const successor = start(registry);
  await traffic(41, ["known"], successor);
  expect(lookupRates(registry)).toMatchObject([{ hitsPerSecond: 1, missRate: 0, missedKeys: ["fatal"] }]);
  await successor.stop();

  start(registry, { operator: "other", hasTable: false });
  await seconds(500);
  expect(registry.lookupReports()).toHaveLength(1);
  await seconds(120);
  expect(registry.lookupReports()).toEqual([]);
});

test.each([-700_000, 700_000])("a report dated %d ms from now is neither shown nor kept", async (offset) => {
  const registry = newRegistry();
  const tables = [{ name: "cities", hits: 1, misses: 1, missedKeys: [] }];
  await registry.noteLookups({ operator: "gone", reporter: "r", endedAt: Date.now() + offset, periodMs: 1, tables });
  expect(lookupRates(registry)).toEqual([]);
  start(registry);
  await seconds(1);
  expect(registry.lookupReports()).toEqual([]);
});

test("writes that fail are tried again each minute, with one warning that holds no key", async () => {
  const registry = newRegistry();
  registry.noteLookups.mockRejectedValueOnce(new Error("refused")).mockRejectedValueOnce(new Error("refused"));
  const thread = start(registry);
  await traffic(115, ["personal"], thread);
  expect(registry.noteLookups).toHaveBeenCalledTimes(2);
  await traffic(10, ["personal"], thread);
  expect(lookupRates(registry)).toHaveLength(1);
  expect(thread.logger.warn.mock.calls).toEqual([["The console may not show this operator's lookups: refused"]]);
});

test("a write that hangs holds a stop up for one second", async () => {
  const registry = newRegistry();
  for (const write of [registry.noteLookups, registry.removeLookups])
    write.mockReturnValue(new Promise(() => undefined));
  const thread = start(registry);
  await traffic(2, ["x"], thread);
  const stopped = thread.stop();
  await seconds(1);
  expect(await stopped).toBe("result");
});

test("the sample is bounded, and shows any kind of key", () => {
  const sample = new MissedKeys();
  for (let key = 0; key < 10_000; key += 1) sample.note(key);
  expect(sample.take()).toEqual(["99", "98", "97", "96", "95", "94", "93", "92", "91", "90"]);
  const loop = { self: {} };
  loop.self = loop;
  for (const key of ["k".repeat(1e6), undefined, "", ["a", 1n], { id: 7 }, loop, Buffer.from([1, 255]), Symbol("s")])
    sample.note(key);
  sample.noteAt(new Date(0), "EUR");
  sample.noteAt("10.0.0.1", undefined);
  expect(sample.take().reverse()).toEqual([
    `${"k".repeat(200)}…`,
    "(undefined)",
    "(empty)",
    '["a","1"]',
    '{"id":7}',
    "(an object)",
    "0x01ff",
    "Symbol(s)",
    "EUR at 1970-01-01T00:00:00.000Z",
    "10.0.0.1",
  ]);
});
