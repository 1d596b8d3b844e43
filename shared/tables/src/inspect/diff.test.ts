import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../../../../tests/support/scratch";
import { indexOfFile, indexOfRows } from "../../../../tests/support/table-indexes";
import { hashKey } from "../index-file/keys";
import { diffTables } from "./diff";
import { StoredRow } from "./stored-row";
import { summaryOf } from "./summary";

const ID = { key: "id" };
const NONE = { added: 0, removed: 0, changed: 0 };
const { signal } = new AbortController();
const rowsOf = (count, rowOf) => Array.from({ length: count }, (_, at) => rowOf(at));

async function diff(before, after, options = ID, { newOptions = options, ...more } = {}) {
  const paths = [await indexOfRows(before, options), await indexOfRows(after, newOptions)];
  return diffTables(...paths, { samples: 10, signal, range: newOptions.range, ...more });
}

test("rows and columns in another order are no change", async () => {
  const [a, b] = [
    { id: "a", x: "1", y: "2" },
    { id: "b", x: "3", y: "4" },
  ];
  expect(await diff([a, b], [a, { y: "4", x: "3", id: "b" }])).toMatchObject({ ...NONE, reordered: false });
  expect(await diff([a, b], [b, a])).toMatchObject({ ...NONE, reordered: true });
  expect(await diff([a, b], [b, a], ID, { windowBytes: 1 })).toMatchObject({ ...NONE, reordered: true });
});

test("swapped headings change every row, although the records' bytes are equal", async () => {
  expect(await diff([{ id: "a", x: "1", y: "2" }], [{ id: "a", y: "1", x: "2" }])).toMatchObject({ changed: 1 });
});

test.each([ID, { ...ID, multiple: true }])("keys with one hash stay apart, with %j", async (options) => {
  const seen = new Map();
  let key = 0;
  for (; !seen.has(hashKey(`k${key}`)); key++) seen.set(hashKey(`k${key}`), `k${key}`);
  const [first, second] = [
    { id: seen.get(hashKey(`k${key}`)), v: 1 },
    { id: `k${key}`, v: 2 },
  ];
  expect(await diff([first], [second], options)).toMatchObject({ added: 1, removed: 1, changed: 0 });
  expect(await diff([first, second], [second, first], options)).toMatchObject(NONE);
});

test("samples are bounded, and give keys as a user writes them", async () => {
  const options = { key: ["day", "n"], types: { day: "date" } };
  const version = (first, v) => rowsOf(10, (at) => ({ day: "2024-01-31", n: first + at, v }));
  const result = await diff(version(0, "old"), version(5, "new"), options, { samples: 1 });
  const day = new Date("2024-01-31");
  expect(result).toMatchObject({ added: 5, removed: 5, changed: 5, changedByColumn: [{ column: "v", rows: 5 }] });
  expect(result.samples).toMatchObject([
    { change: "added", key: [day, 10], before: null, after: { v: "new" } },
    { change: "removed", key: [day, 0], before: { v: "old" }, after: null },
    { change: "changed", key: [day, 5], before: { v: "old" }, after: { v: "new" }, columns: ["v"] },
  ]);
});

test("a key that is a JSON property's name is in no column, and still identifies its row", async () => {
  const paths = await Promise.all(
    ['{"a":{"n":1},"b":{"n":2}}', '{"a":{"n":2},"c":{"n":2}}'].map((text) => indexOfFile("t.json", text, {})),
  );
  const { samples } = await diffTables(...paths, { samples: 10, signal, range: undefined });
  expect(samples.map(({ change, key }) => `${change} ${key}`)).toEqual(["added c", "removed b", "changed a"]);
});

test.each([{ key: "v" }, { ...ID, ignoreCase: true }, { ...ID, match: "domain" }])(
  "with the new options %j, keys cannot be compared, so whole rows are",
  async (newOptions) => {
    const version = (v) => [
      { id: "A", v: "1" },
      { id: "B", v },
    ];
    const result = await diff(version("2"), version("3"), ID, { newOptions });
    expect(result).toMatchObject({ keysMatch: false, added: 1, removed: 1, changed: 0 });
  },
);

test("format 1 is compared with format 2 by key", async () => {
  const [a, b] = [
    { id: "a", v: 1 },
    { id: "b", v: 2 },
  ];
  const result = await diff([a, b], [{ ...a, v: 0 }, a, { ...b, v: 3 }], ID, { newOptions: { ...ID, multiple: true } });
  expect(result).toMatchObject({ keysMatch: true, added: 1, removed: 0, changed: 1 });
});

test("rows beyond the limit on shapes have their columns counted and compared", async () => {
  const rows = rowsOf(1100, (at) => ({ id: `k${at}`, [`c${at}`]: at }));
  const after = rows.toReversed().with(0, { id: "k1099", other: 1 });
  expect(await diff(rows, after)).toMatchObject({
    ...NONE,
    changed: 1,
    columnsAdded: ["other"],
    columnsRemoved: ["c1099"],
  });
  expect(summaryOf(await indexOfRows(rows, ID)).columns).toHaveLength(1101);
});

test("a row that is stored whole in only one version is still equal to itself", async () => {
  const cells = { key: "k", text: "é😀", number: -0, date: new Date(5), nothing: null, nested: { a: [1n] } };
  const rows = rowsOf(1100, (at) => ({ id: "k", ...cells, [`c${at}`]: at }));
  expect(await diff(rows, rows.toReversed(), { ...ID, multiple: true })).toMatchObject(NONE);
});

test("repeated rows whose type has changed are not each compared with all the others", async () => {
  const compare = jest.spyOn(StoredRow.prototype, "columnsDifferingFrom");
  const version = (v) => rowsOf(200, () => ({ id: "k", v }));
  for (const value of [1, 1n, new Date(1), Buffer.from("1")])
    expect(await diff(version("1"), version(value), { ...ID, multiple: true })).toMatchObject({ changed: 200 });
  expect(compare).toHaveBeenCalledTimes(4 * 200);
  compare.mockRestore();
});

test("records that are larger than a read, or that straddle two, are read whole", async () => {
  const rows = rowsOf(6000, (at) => ({ id: `k${at}`, v: "é".repeat(at === 3000 ? 400_000 : at % 200) }));
  const after = rows.toReversed().with(2999, { id: "k3000", v: `${"é".repeat(399_999)}e` });
  expect(await diff(rows, after, ID, { windowBytes: 100_000 })).toMatchObject({ ...NONE, changed: 1 });
});

test("a long diff lets the event loop run, and stops when it is told to", async () => {
  const path = await indexOfRows(
    rowsOf(20_000, (at) => ({ id: at })),
    ID,
  );
  const stop = new AbortController();
  setImmediate(() => stop.abort());
  await expect(diffTables(path, path, { samples: 0, signal: stop.signal, range: undefined })).rejects.toThrow(
    "aborted",
  );
});

test("a file that is no whole index is refused", async () => {
  const whole = readFileSync(await indexOfRows([{ id: "a" }], ID));
  const folder = scratchFolder({ cut: whole.subarray(0, -1), head: whole.subarray(0, 30), text: "id\n".repeat(20) });
  for (const name of ["cut", "head"]) expect(() => summaryOf(join(folder, name))).toThrow("cut short or damaged");
  expect(() => summaryOf(join(folder, "text"))).toThrow("is not the index of a table");
  expect(() => summaryOf(join(folder, "none"))).toThrow("Cannot read the table index");
});
