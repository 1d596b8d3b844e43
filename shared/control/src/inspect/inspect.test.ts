import { createHash } from "node:crypto";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { acquire, ContentStore, uploadBlob } from "@sidestream/artifacts";
import { loadConfig } from "@sidestream/config";
import { ExactNumber, encodeElement } from "@sidestream/formats";
import { EmbeddedLog } from "@sidestream/log";
import { blobTopicOf, Registry, registryTopicOf } from "@sidestream/registry";
import { createLogger } from "@sidestream/telemetry";
import { startOrigin, stopOrigins } from "../../../../tests/support/origin";
import { scratchFolder } from "../../../../tests/support/scratch";
import { LARGEST_LIST_BYTES } from "./diff-lists";
import { diffVersions } from "./diff-versions";
import { jsonSafe } from "./json-safe";
import { lookUp } from "./look-up";
import { VersionContents } from "./version-contents";

const { signal } = new AbortController();
let deps;
let contents;
let scratchFolders;

beforeEach(async () => {
  const log = new EmbeddedLog();
  for (const name of [registryTopicOf("job"), blobTopicOf("job")])
    await log.ensureTopic({ name, partitions: 1, keep: "latest" });
  const config = await loadConfig({ env: {}, flags: { "log.level": "error" } });
  const root = scratchFolder();
  const [registry, store] = [await Registry.open(log, "job"), await ContentStore.open(root)];
  deps = { log, registry, store, config, signal, logger: createLogger(config.log) };
  contents = new VersionContents(deps);
  scratchFolders = () => readdirSync(join(root, "v1", "sha256")).filter((name) => name.startsWith("."));
});
afterEach(async () => {
  await contents.close();
  deps.registry.close();
  await stopOrigins();
});

/** A version that no registry lists. `keptIn` says where its content can be had. */
async function versionAt(uri, { table, keptIn = "store" } = {}) {
  const preparation = table ? JSON.stringify({ table }) : "";
  const acquired = await acquire({ what: "it", uri, baseDir: "/", preparation }, deps);
  const blob = keptIn === "blob" ? await uploadBlob(deps.log, "job", deps.store.read(acquired.sha256), signal) : null;
  if (keptIn !== "store") await deps.store.remove(acquired.sha256);
  return { ...acquired, name: "data", version: 1, executable: false, preparation, blob };
}
const file = (content, more, name = "data.csv") => versionAt(join(scratchFolder({ [name]: content }), name), more);
const table = (csv, options) => file(csv, { table: { key: "id", ...options } });
const variable = async (...values) => ({
  ...(await file(Buffer.concat(values.map((value) => encodeElement(value))))),
  kind: "variable",
});
const diff = async (from, to, samples) => diffVersions(contents, await from, await to, { samples, signal });
const brief = ({ samples }) => samples.map(({ change, key, before, after }) => [change, key, after ?? before]);

describe("VersionContents", () => {
  test.each(["store", "blob"])("gives a file and a directory from the %s as functions see them", async (keptIn) => {
    const path = await contents.pathOf(await file("abc", { keptIn }));
    expect([basename(path), readFileSync(path, "utf8")]).toEqual(["data.csv", "abc"]);
    const folder = await contents.pathOf(await versionAt(scratchFolder({ "a/b.txt": "b" }), { keptIn }));
    expect(readFileSync(join(folder, "a/b.txt"), "utf8")).toBe("b");
  });

  test("asks the origin once for many callers, refuses other content, and tries again after a failure", async () => {
    let body = "id\na\n";
    const origin = await startOrigin((_, response) => response.end(body));
    const version = await versionAt(`${origin.url}/t.csv`, { table: { key: "id" }, keptIn: "origin" });
    body = "id\nb\n";
    await expect(contents.pathOf(version)).rejects.toThrow("it has changed");
    expect(scratchFolders()).toEqual([]);
    body = "id\na\n";
    origin.requests.length = 0;
    const found = await Promise.all([1, 2, 3].map(() => lookUp(contents, version, { key: "a", signal })));
    expect(found.map(({ rows }) => rows)).toEqual(Array(3).fill([{ id: "a" }]));
    expect(origin.requests).toHaveLength(1);
  });

  test("keeps what fits the quota and what is being read, and deletes it all when it is closed", async () => {
    contents = new VersionContents({ ...deps, config: { cache: { quotaBytes: 4 } } });
    await contents.withPath(await file("first", { keptIn: "blob" }), async (first) => {
      for (let count = 0; count < 8; count++) await contents.pathOf(await file(`${count}`, { keptIn: "blob" }));
      expect([readFileSync(first, "utf8"), scratchFolders().length]).toEqual(["first", 3]);
    });
    expect(scratchFolders()).toHaveLength(2);
    for (const letter of "abcdef") await contents.pathOf(await file(letter, { keptIn: "blob" }));
    expect(scratchFolders()).toHaveLength(4);
    await contents.close();
    expect(scratchFolders()).toEqual([]);
  });

  test("fetches a version that the store has lost or damaged", async () => {
    const version = await table("id\na\n");
    const stored = await contents.pathOf(version);
    const blob = await uploadBlob(deps.log, "job", deps.store.read(version.sha256), signal);
    rmSync(stored);
    expect(existsSync(await contents.pathOf({ ...version, blob }))).toBe(true);
    await contents.close();
    writeFileSync(stored, "damaged");
    const fetched = readFileSync(await contents.pathOf({ ...version, blob }));
    expect(createHash("sha256").update(fetched).digest("hex")).toBe(version.sha256);
  });
});

describe("diffVersions", () => {
  test("a table's diff survives JSON, and says when the options differ", async () => {
    const result = await diff(table("id,n\na,1\n"), table("id,n\na,1\n", { types: { n: "bigint" } }));
    expect(JSON.parse(JSON.stringify(result))).toEqual(result);
    expect(result).toMatchObject({ unit: "row", changed: 1, notes: [expect.stringContaining('options ("types")')] });
    const rekeyed = await diff(table("id,n\na,1\n"), table("id,n\na,1\n", { key: "n" }));
    expect(rekeyed.notes.join()).toContain("keys cannot be compared");
  });

  test("ranges are matched by where they start", async () => {
    const options = { range: { from: "since" } };
    const result = await diff(
      table("id,since,v\na,1,x\na,2,x\n", options),
      table("id,since,v\na,2,y\na,3,x\n", options),
    );
    expect(result.samples.map(({ change, from }) => `${change} ${from}`)).toEqual([
      "added 3",
      "removed 1",
      "changed 2",
    ]);
  });

  test("moved rows get a note where their order decides what a lookup finds", async () => {
    const moved = (options) => diff(table("id,v\na,1\na,2\n", options), table("id,v\na,2\na,1\n", options));
    expect(await moved({ multiple: true })).toMatchObject({ changed: 0, notes: [expect.stringContaining("moved")] });
  });

  test("a text file's lines are compared, wherever they are", async () => {
    const result = await diff(file("}\na\n}\nb\n}\n"), file("}\na\n}\nB\n}\nc\n}\n"));
    expect(result).toMatchObject({ unit: "line", added: 3, removed: 1, notes: [] });
    expect(brief(result)).toEqual([
      ["removed", 4, "b"],
      ["added", 4, "B"],
      ["added", 5, "}"],
      ["added", 6, "c"],
    ]);
    expect((await diff(file(""), file("a\nb\n"), 1)).samples).toHaveLength(1);
  });

  test.each([
    ["moved", () => [file("a\nb\n"), file("b\na\n")]],
    ["line ends", () => [file("a\nb\n"), file("a\r\nb\r\n")]],
    ["line ends", () => [file("a\nb\n"), file("a\nb")]],
    ["line ends", () => [file("a\r\nb\n"), file("a\nb\r\n")]],
    ["bytes differ", () => [variable(0), variable(-0)]],
    ["bytes differ", () => [table("id\na\nb\n"), table("id\nb\na\n")]],
  ])("different content with nothing to count gets a note: %s", async (words, versions) => {
    const notes = [expect.stringContaining(words)];
    expect(await diff(...versions())).toMatchObject({ added: 0, removed: 0, changed: 0, notes });
  });

  test.each([
    ["not UTF-8 text", () => file(Buffer.of(0xff))],
    ["not UTF-8 text", () => file("a\0")],
    ["larger than 8 MiB", () => file("a".repeat(LARGEST_LIST_BYTES + 1))],
    ["a file and the other a table", () => table("id\na\n")],
  ])("only digests are compared if %s", async (words, version) => {
    const notes = [expect.stringContaining(words)];
    expect(await diff(file("a"), version())).toMatchObject({ unit: "content", changed: 1, notes });
  });

  test("a directory's files are compared by content and mode", async () => {
    const after = scratchFolder({ same: "1", "sub/edited": "3", run: "x", new: "" });
    chmodSync(join(after, "run"), 0o755);
    const result = await diff(
      versionAt(scratchFolder({ same: "1", "sub/edited": "2", run: "x", old: "" })),
      versionAt(after),
    );
    expect(result.samples.map(({ change, key, columns }) => [change, key, ...columns].join(" "))).toEqual([
      "added new",
      "removed old",
      "changed run executable",
      "changed sub/edited sha256",
    ]);
  });

  test("a variable's elements are compared by value", async () => {
    const result = await diff(variable({ a: 1, b: 2 }, "1", 5n), variable({ b: 2, a: 1 }, 1, 5n));
    expect(brief(result)).toEqual([
      ["removed", 2, "1"],
      ["added", 2, 1],
    ]);
  });
});

test("lookUp limits the rows, counts them all, and explains a miss", async () => {
  const version = await table("id,v\nAb,1\nAb,2\nAb,3\n", { multiple: true });
  expect(await lookUp(contents, version, { key: "Ab", limit: 1, signal })).toEqual({
    rows: [{ id: "Ab", v: "1" }],
    count: 3,
    isSingle: false,
    miss: null,
  });
  expect((await lookUp(contents, version, { key: "ab", signal })).miss).toContain('no row for "ab". It has "Ab"');
  const lookalike = await lookUp(contents, await table("id\ne\u0301\u200b\n"), { key: "é", signal });
  expect(lookalike.miss).toContain('no row for "é". It has "e\\u0301\\u200b"');
  expect((await lookUp(contents, await variable("x", 2), { signal })).rows).toEqual(["x", 2]);
  await expect(lookUp(contents, await variable("x"), { key: "x", signal })).rejects.toThrow("has no keys");
});

test("what JSON would lose becomes text", () => {
  const values = [2n ** 64n, Number.NaN, -0, -1 / 0, new Date(0), Buffer.from("a"), new ExactNumber("0.10")];
  const texts = ["18446744073709551616", "NaN", "-0", "-Infinity", "1970-01-01T00:00:00.000Z", "YQ==", "0.10"];
  expect(jsonSafe({ values, map: new Map([[1, new Set([2])]]) })).toEqual({ values: texts, map: [[1, [2]]] });
  expect(JSON.stringify(jsonSafe(JSON.parse('{"__proto__":1}')))).toBe('{"__proto__":1}');
});
