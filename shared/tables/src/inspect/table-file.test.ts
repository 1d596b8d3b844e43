import { join } from "node:path";
import { indexOfRows } from "../../../../tests/support/table-indexes";
import { openTable } from "../open-table";
import { MOST_SCANNED_ROWS } from "./near-misses";
import { TableFile } from "./table-file";

const { signal } = new AbortController();
const opened = [];
afterEach(() => {
  for (const file of opened.splice(0)) file.close();
});
const openFile = (path) => opened[opened.push(new TableFile(path)) - 1];
const fileOf = async (keys, options = {}) =>
  openFile(
    await indexOfRows(
      keys.map((k) => (typeof k === "object" ? k : { k })),
      { key: "k", ...options },
    ),
  );
const rowsOf = (file, key, point) => [...file.answer({ key, point }).rows];
const nearMisses = async (file, ...key) => (await file.explainMiss({ key }, signal)).nearMisses;
const upTo = (count) => Array.from({ length: count }, (_, at) => at);

test.each([
  [{}, (n) => `é${n}`, (n) => `é${n}`],
  [{ multiple: true }, (n) => `k${n % 700}`, (n) => `k${n}`],
  [{ ignoreCase: true }, (n) => `Key${n}`, (n) => `kEY${n}`],
  [{ match: "prefix" }, (n) => `${n + 50}`, (n) => `${n % 5}${n}`],
  [{ match: "domain" }, (n) => `${n % 2 ? "*." : ""}d${n}.com`, (n) => `${n % 3 ? "WWW." : ""}d${n}.com`],
  [{ match: "cidr" }, (n) => `10.${n >> 8}.${n & 255}.0/24`, (n) => `10.${n >> 8}.${n & 255}.9`],
  [{ types: { k: "decimal" } }, (n) => `${n}.5`, (n) => `${n}.50`],
])("with %j, a lookup on disk finds what a function finds", async (options, keyOf, askedOf) => {
  const path = await indexOfRows(
    upTo(1000).map((n) => ({ k: keyOf(n), n })),
    { key: "k", ...options },
  );
  const [table, file] = [openTable(path), openFile(path)];
  const asked = upTo(1200).map(askedOf);
  expect(asked.map((key) => rowsOf(file, [key]))).toEqual(asked.map((key) => table.getAll(key)));
  expect(new Set(asked.map((key) => table.has(key))).size).toBe(2);
  expect(rowsOf(file, [])).toEqual([...table.values()]);
});

test("a point finds what at() finds, with a key and without", async () => {
  const rows = upTo(1000).map((n) => ({ k: `k${n % 2}`, f: 3 * n, t: 3 * n + 1 }));
  const points = upTo(3100);
  for (const key of [["k1"], []]) {
    const path = await indexOfRows(rows, { key: key.length > 0 ? "k" : undefined, range: { from: "f", to: "t" } });
    const [table, file] = [openTable(path), openFile(path)];
    expect(points.map((at) => rowsOf(file, key, `${at}`)[0])).toEqual(points.map((at) => table.at(at, ...key)));
    expect(rowsOf(file, key.length > 0 ? key : ["4"])).toHaveLength(key.length > 0 ? 500 : 1);
  }
});

test.each(["format-1", "format-2-domains", "format-2-networks", "format-2-prefixes", "format-2-ranges"])(
  "the stored index %s is read",
  (name) => {
    const path = join(__dirname, "..", "golden", `${name}.index`);
    expect(rowsOf(openFile(path), [])).toEqual([...openTable(path).values()]);
  },
);

test("a time may be typed as text or as milliseconds, and seconds are refused as they are for a function", async () => {
  const file = await fileOf([{ k: "a", f: "2024-01-31" }], { range: { from: "f" } });
  for (const point of ["2024-01-31", "2024-01-31T00:00:00Z", "1706659200000"])
    expect(rowsOf(file, ["a"], point)).toHaveLength(1);
  expect(rowsOf(file, ["a"], "1706659199999")).toEqual([]);
  expect(await file.explainMiss({ key: ["a"], point: "2020-01-01" }, signal)).toMatchObject({ hasKey: true });
  expect(() => rowsOf(file, ["a"], "1706659200")).toThrow("must count milliseconds");
  expect(() => rowsOf(file, [], "2024-01-31")).toThrow('key is "k", so give 1 value');
});

test("a composite key is its parts or a JSON array, and a single key is never JSON", async () => {
  const row = { k: "a b", j: "9007199254740993" };
  const file = await fileOf([row], { key: ["k", "j"] });
  expect(rowsOf(file, [row.k, row.j])).toEqual([row]);
  expect(rowsOf(file, ['["a b",9007199254740993]'])).toEqual([row]);
  expect(() => rowsOf(file, ["a b"])).toThrow('key is "k", "j", so give 2 values');
  expect(() => rowsOf(file, [row.k, row.j], "1")).toThrow("no range option");
  expect(await nearMisses(file, "AB", `0${row.j}`)).toEqual([[row.k, row.j]]);
  expect(rowsOf(await fileOf(['["a"]']), ['["a"]'])).toHaveLength(1);
});

test("a miss names the keys that differ in case, spaces, accents' encoding or leading zeros", async () => {
  const file = await fileOf(["McDonald", "007", "70", "AB  ", "e\u0301", "x\u200b"]);
  const asked = ["mcdonald", "7", " ab", "é", "x", "700"];
  const found = await Promise.all(asked.map((key) => nearMisses(file, key)));
  expect(found).toEqual([["McDonald"], ["007"], ["AB  "], ["e\u0301"], ["x\u200b"], []]);
});

test("a table that is too large to search is asked for the likeliest spellings", async () => {
  const file = await fileOf(["New York", "SFO", "000000007", ...upTo(MOST_SCANNED_ROWS).map((n) => `k${n}`)]);
  const found = await Promise.all(["new york", "sfo ", "07", "8"].map((key) => nearMisses(file, key)));
  expect(found).toEqual([["New York"], ["SFO"], ["000000007"], []]);
});
