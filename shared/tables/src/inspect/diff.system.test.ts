// The diff against one that holds every row in memory and is too simple to be wrong.
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { indexOfRows } from "../../../../tests/support/table-indexes";
import { openTable } from "../open-table";
import { diffTables } from "./diff";
import { summaryOf } from "./summary";

const { signal } = new AbortController();
const VALUES = [
  ...["", "a", "b", "1", "é😀", "\ud800", "x".repeat(300), 1, 0, -0, Number.NaN, 1.5, 1n, 2n ** 70n, null, true, false],
  ...[new Date(0), new Date(1), Buffer.from("a"), Buffer.from("b"), [], {}, [1, 2], [2, 1], [0], [-0], { 0: 1, 1: 2 }],
  ...[
    { x: 1, y: { p: 1, q: [1n] } },
    { y: { q: [1n], p: 1 }, x: 1 },
    { x: 1, y: 2 },
    { y: 2, x: 1 },
    { x: 2, y: 1 },
  ],
];
const one = fc.constantFrom;
const day = (text) => new Date(text).getTime();

/** `own` gives a row's key and range columns, and `identity` says which rows are versions of each other. */
const KINDS = {
  plain: {
    options: { key: "k" },
    own: { k: one("a", "b", "é", "1", 1, "long".repeat(40)) },
    identity: ({ k }) => `${k}`,
  },
  composite: {
    options: { key: ["k", "j"] },
    own: { k: one("a", "a1:", "1:a"), j: one("a", "1:a") },
    identity: ({ k, j }) => [k, j],
  },
  ignoreCase: {
    options: { key: "k", ignoreCase: true },
    own: { k: one("a", "A", "é", "É", "b") },
    identity: ({ k }) => k.toLowerCase(),
  },
  date: {
    options: { key: "k", types: { k: "date" } },
    own: { k: one("2024-01-01", "2024-01-02", "1969-12-31") },
    identity: ({ k }) => day(k),
  },
  decimal: {
    options: { key: "k", types: { k: "decimal" } },
    own: { k: one("1", "1.0", "1.5", "1.50", "10") },
    identity: ({ k }) => Number(k),
  },
  cidr: {
    options: { key: "k", match: "cidr" },
    own: { k: one("10.0.0.0/8", "10.0.0.1", "10.0.0.1/32", "::1") },
    identity: ({ k }) => k.replace("/32", ""),
  },
  prefix: { options: { key: "k", match: "prefix" }, own: { k: one("1", "12", "123") }, identity: ({ k }) => k },
  domain: {
    options: { key: "k", match: "domain" },
    own: { k: one("a.com", "A.com", "*.a.com", "b.com") },
    identity: ({ k }) => k.toLowerCase(),
  },
  multiple: { options: { key: "k", multiple: true }, own: { k: one("a", "b") }, identity: ({ k }) => k },
  ranges: {
    options: { range: { from: "f", to: "t" } },
    own: { f: one(null, 1, 2, 3), t: one(null, 5, 6) },
    identity: ({ f }) => f,
  },
  "keyed ranges": {
    options: { key: "k", range: { from: "f" }, types: { f: "date" } },
    own: { k: one("a", "b"), f: one("2024-01-01", "2024-06-01") },
    identity: ({ k, f }) => [k, day(f)],
  },
};

/** The same value, with the fields of every object in the opposite order. */
const flipped = (value) =>
  value !== null && Object.getPrototypeOf(value) === Object.prototype
    ? Object.fromEntries(
        Object.entries(value)
          .map(([name, field]) => [name, flipped(field)])
          .toReversed(),
      )
    : value;

function versionsOf(own) {
  // Both versions draw on a few rows, and those on a few neighbouring values, so that rows are often equal or nearly so.
  return fc.nat(VALUES.length - 1).chain((first) => {
    const value = one(...[0, 1, 2].map((step) => VALUES[(first + step) % VALUES.length]));
    const cells = fc.uniqueArray(fc.tuple(one("p", "q", "__proto__", "toString"), value), {
      selector: ([name]) => name,
      maxLength: 3,
    });
    const row = fc
      .tuple(fc.record(own), cells)
      .map(([key, rest]) => Object.fromEntries([...Object.entries(key), ...rest]));
    return fc.array(row, { minLength: 1, maxLength: 12, size: "max" }).chain((pool) => {
      const drawn = fc.tuple(one(...pool), fc.boolean()).map(([chosen, flip]) => (flip ? flipped(chosen) : chosen));
      const version = fc.array(drawn, { maxLength: 14, size: "max" });
      return fc.tuple(version, version);
    });
  });
}

const columnsOf = (rows) => [...new Set(rows.flatMap(Object.keys))];

function naiveDiff(before, after, identity) {
  const [removed, added] = [[...before], [...after]];
  const pairUp = (matches) =>
    [...added].flatMap((row) => {
      const at = removed.findIndex((old) => isDeepStrictEqual(identity(old), identity(row)) && matches(old, row));
      return at === -1 ? [] : [{ before: removed.splice(at, 1)[0], after: added.splice(added.indexOf(row), 1)[0] }];
    });
  const differing = (old, row) =>
    columnsOf([old, row]).filter(
      (name) => Object.hasOwn(old, name) !== Object.hasOwn(row, name) || !isDeepStrictEqual(old[name], row[name]),
    );
  pairUp((old, row) => differing(old, row).length === 0);
  const changed = pairUp(() => true);
  const byColumn = new Map();
  for (const name of changed.flatMap((pair) => differing(pair.before, pair.after)))
    byColumn.set(name, (byColumn.get(name) ?? 0) + 1);
  return { added, removed, changed, byColumn };
}

test.each(Object.keys(KINDS))("%s: the counts and samples are those of a naive diff", async (kind) => {
  const { own, identity } = KINDS[kind];
  const options = { ...KINDS[kind].options, ...(kind === "multiple" ? {} : { onConflict: "last" }) };
  const totals = { added: 0, removed: 0, changed: 0, same: 0 };
  const holds = async (versions, windowBytes) => {
    const paths = await Promise.all(versions.map((rows) => indexOfRows(rows, options)));
    const [before, after] = paths.map((path) => [...openTable(path).values()]);
    const expected = naiveDiff(before, after, identity);
    const diff = await diffTables(...paths, { samples: 100, signal, range: options.range, windowBytes });
    const samplesOf = (change) => diff.samples.filter((sample) => sample.change === change);
    const onlyIn = (rows, others) =>
      others.length === 0 ? [] : columnsOf(rows).filter((name) => !columnsOf(others).includes(name));
    expect(diff).toMatchObject({
      added: expected.added.length,
      removed: expected.removed.length,
      changed: expected.changed.length,
      rowsBefore: before.length,
      rowsAfter: after.length,
      columnsAdded: onlyIn(after, before),
      columnsRemoved: onlyIn(before, after),
      keysMatch: true,
    });
    expect(new Map(diff.changedByColumn.map(({ column, rows }) => [column, rows]))).toEqual(expected.byColumn);
    expect(samplesOf("added").map((sample) => sample.after)).toEqual(expected.added);
    expect(samplesOf("removed").map((sample) => sample.before)).toEqual(expected.removed);
    expect(samplesOf("changed")).toEqual(expect.arrayContaining(expected.changed.map(expect.objectContaining)));
    expect(summaryOf(paths[1])).toEqual({ rows: after.length, columns: columnsOf(after) });
    for (const count of ["added", "removed", "changed"]) totals[count] += diff[count];
    totals.same += after.length - diff.added - diff.changed;
  };
  await fc.assert(fc.asyncProperty(versionsOf(own), one(undefined, 1, 60), holds), { seed: 16, numRuns: 100 });
  expect(Math.min(...Object.values(totals))).toBeGreaterThan(5);
});
