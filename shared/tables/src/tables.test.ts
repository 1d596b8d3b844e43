import { createHash } from "node:crypto";
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { crc32 } from "@node-rs/crc32";
import { Type } from "avsc";
import fc from "fast-check";
import { compress } from "snappyjs";
import { scratchFolder } from "../../../tests/support/scratch";
import { buildTable, checkTableOptions, openTable } from "./index";
import { hashKey } from "./index-file/keys";
import { IndexReader } from "./index-file/reader";

const ID = { key: "id" };
const CITIES = "id,city\n007,Zürich\n8,Besançon\n";

async function build(fileName, content, options, signal = new AbortController().signal) {
  const source = { name: fileName, fileName, path: join(scratchFolder({ source: content }), "source") };
  const chunks = [];
  for await (const chunk of buildTable(source, checkTableOptions("t", options), {
    scratchDir: scratchFolder(),
    signal,
  })) {
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function open(index) {
  const path = join(scratchFolder({ index }), "index");
  chmodSync(path, 0o444);
  const table = openTable(path);
  rmSync(path);
  return table;
}

const load = async (...args) => open(await build(...args));
const jsonLines = (rows) => rows.map((row) => JSON.stringify(row)).join("\n");
const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");

describe("files", () => {
  test.each([
    ["t.csv", `\uFEFF${CITIES.replaceAll("\n", "\r\n")}`],
    ["t.txt", Buffer.from(`\uFEFF${CITIES.replaceAll(",", "\t")}`, "utf16le")],
    ["T.TSV", CITIES.replaceAll(",", "\t")],
    ["export", CITIES.replaceAll(",", "\t"), { format: "tsv" }],
    ["t.csv", Buffer.from(CITIES.replaceAll(",", ";"), "latin1"), { encoding: "windows-1252" }],
    ["t.csv", "id,city\n\n007,Zürich\n,\n8,Besançon\n\n"],
    ["t.csv", `Cities as of March\n${CITIES}`],
    ["t.csv", `Cities, as of March\n\n${CITIES}`],
    ["t.csv", `ID\n\n${CITIES}`],
    ["t.csv", `${CITIES}8,Besançon\n`],
    ["t.csv", " ID ,CITY\n007 ,Zürich\n8,Besançon\n", { types: { city: "string" } }],
    ["t.csv", "007,Zürich\n8,Besançon\n", { columns: ["id", "city"] }],
    ["t.csv", `${CITIES}007,Bern\n`, { onConflict: "first" }],
    ["t.csv", CITIES.replace("\n", "\n8,Bern\n"), { onConflict: "last" }],
    ["t.json", '[{"id":"007","city":"Zürich"},\n{"Id":"8","city":"Besançon"},{"city":"Zürich","id":"007"}]', {}, false],
    ["t.jsonl", '{"id":"007","city":"Zürich"}\n\n{"id":"8","city":"Besançon"}'],
  ])("%s holding %j gives the clean file's table", async (name, content, options = {}, sameBytes = true) => {
    const index = await build(name, content, { ...ID, ...options });
    const table = open(index);
    expect([table.size, table.get("007"), table.get(7), table.get(8)]).toEqual([
      2,
      { id: "007", city: "Zürich" },
      undefined,
      { id: "8", city: "Besançon" },
    ]);
    if (sameBytes) expect(index).toEqual(await build("t.csv", CITIES, ID));
  });

  test.each([
    ["t.csv", `${CITIES}007,Bern\n`, ID, 't.csv, line 4: the key "007" has a different row at line 2'],
    ["t.csv", "code,city\n1,Bern\n", ID, 't.csv, line 1: there is no key column "id", only "code", "city"'],
    ["t.csv", "code,city\nch,Bern\nid,Jakarta\nfr,Paris\n", ID, /line 1: .*"code", "city".*skipLines/],
    ["t.csv", "Id,ID\n1,2\n", ID, 'any of the columns "Id", "ID"'],
    ["t.csv", "id,city\n ,Bern\n", ID, 't.csv, line 2: the key "id" is empty'],
    ["t.csv", CITIES, { ...ID, types: { town: "string" } }, 't.csv, line 1: the types option names "town"'],
    ["t.csv", CITIES, {}, 'needs the option "key"'],
    ["t.csv", "id,city\n", ID, "t.csv is empty"],
    ["t.csv", "", { ...ID, allowEmpty: true }, "t.csv is empty"],
    ["t.txt", "\n", {}, "t.txt is empty"],
    ["t.json", "[]", ID, "t.json is empty"],
    ["t.jsonl", "", ID, "t.jsonl is empty"],
    ["t.avro", "", ID, "t.avro is empty"],
    ["t.dat", CITIES, ID, "Set the format option"],
    ["t.json", "[]", { ...ID, delimiter: ";" }, 'does not apply to the format "json"'],
    ["t.json", '[{"id":1},\n{"id":null}]', ID, 't.json, line 2: the key "id" is empty'],
    ["t.json", '[{"id":1},\n{"id":[1]}]', ID, 't.json, line 2: the key "id" holds an array'],
    ["t.json", '[{"id":"\\ud800"}]', ID, "A key must be whole text"],
    ["t.json", '[{"id":1},\n2]', ID, "t.json, line 2: this is 2"],
    ["t.json", '[{"id":1}]', {}, "name the key"],
    ["t.jsonl", '{"id":1}\n{"id":"1"}', ID, "different row at line 1"],
    ["t.jsonl", '{"id":1}', { ...ID, types: { n: "number" } }, 't.jsonl: the types option names "n"'],
    ["t.jsonl", `{"id":1,"a":${"[".repeat(101)}${"]".repeat(101)}}`, ID, "line 1: a value is nested"],
  ])("%s holding %j is refused with its cause", (name, content, options, message) =>
    expect(build(name, content, options)).rejects.toThrow(message),
  );

  test("a list holds its lines, without blank ones or stray spaces", async () => {
    const table = await load("t.txt", "2|2527 \r\n\r\nSmith, J.\r\n007\r\n007", {});
    expect([table.size, table.has("2|2527"), table.has(7), table.has("")]).toEqual([3, true, false, false]);
    expect(table.get("Smith, J.")).toEqual({ value: "Smith, J." });
    expect((await load("t", "a \n", { format: "list", key: "uid", trim: false })).get("a ")).toEqual({ uid: "a " });
    expect((await load("t.json", '["a", 2]', {})).get("2")).toEqual({ value: 2 });
  });

  test("a table may be empty if the user says so", async () => {
    const table = await load("t.txt", "", { allowEmpty: true });
    expect([table.size, table.has("a")]).toEqual([0, false]);
  });

  test("long whole numbers in JSON are not rounded", async () => {
    const table = await load("t.jsonl", '{"id":9007199254740993,"a":["x 9007199254740993",-9007199254740995,1.5]}', ID);
    expect(table.get("9007199254740993")).toEqual({
      id: 9007199254740993n,
      a: ["x 9007199254740993", -9007199254740995n, 1.5],
    });
    expect(table.has(9007199254740992n)).toBe(false);
  });

  test("columns may have any name", async () => {
    const names = ["__proto__", "constructor", 'a"}; throw 1; //', "\\"];
    const header = names.map((name) => `"${name.replaceAll('"', '""')}"`).join(",");
    const table = await load("t.csv", `${header}\n__proto__,b,c,d\n`, { key: "__proto__" });
    expect(Object.keys(table.get("__proto__"))).toEqual(names);
    expect(Object.values(table.get("__proto__"))).toEqual(["__proto__", "b", "c", "d"]);
    expect(table.has("constructor")).toBe(false);
  });

  test("an aborted build stops with the signal's reason", () =>
    expect(build("t.csv", CITIES, ID, AbortSignal.abort(new Error("enough")))).rejects.toThrow(/^enough$/));
});

describe("types", () => {
  const cell = async (type, text, decimal) =>
    (await load("t.csv", `id;a\nk;${text}\n`, { ...ID, types: { a: type }, decimal })).get("k").a;

  test.each([
    ["number", " -1.5e3 ", -1500],
    ["number", "1,5", 1.5, ","],
    ["number", "", null],
    ["integer", "007", 7],
    ["integer", "12.0", 12],
    ["bigint", "9007199254740993", 9007199254740993n],
    ["boolean", "TRUE", true],
    ["boolean", "0", false],
    ["string", "", ""],
  ])("the %s %j is converted", async (type, text, value, decimal = ".") => {
    expect(await cell(type, text, decimal)).toBe(value);
  });

  test.each([
    ["number", "1,5"],
    ["number", "1.234", ","],
    ["number", "0x10"],
    ["number", "1e999"],
    ["integer", "1.000"],
    ["integer", "9007199254740993"],
    ["boolean", "maybe"],
  ])("the %s %j is refused", (type, text, decimal = ".") =>
    expect(cell(type, text, decimal)).rejects.toThrow(
      `line 2: the column "a" has the type "${type}", but holds "${text}"`,
    ),
  );

  test("a typed key is found by its value", async () => {
    const table = await load("t.csv", CITIES, { ...ID, types: { id: "integer" } });
    expect([table.get(7)?.id, table.has("007")]).toEqual([7, false]);
  });
});

describe("Avro", () => {
  const LONG = Type.forSchema("long");
  const BYTES = Type.forSchema("bytes");
  const SYNC = Buffer.alloc(16, 7);
  const snappy = (data) => {
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32BE(crc32(data));
    return Buffer.concat([compress(data), checksum]);
  };
  const PACK = { null: (data) => data, deflate: deflateRawSync, snappy, bzip2: (data) => data };
  const schemaOf = (fields) => ({
    type: "record",
    name: "Row",
    fields: Object.entries({ id: "string", ...fields }).map(([name, type]) => ({ name, type })),
  });
  /** One block for each encoded record. */
  const container = (schema, records, codec = "null") =>
    Buffer.concat([
      Buffer.from("Obj\x01"),
      Type.forSchema({ type: "map", values: "string" }).toBuffer({
        "avro.schema": JSON.stringify(schema),
        "avro.codec": codec,
      }),
      SYNC,
      ...records.flatMap((record) => [LONG.toBuffer(1), BYTES.toBuffer(PACK[codec](record)), SYNC]),
    ]);
  const withField = (type, hex) => container(schemaOf({ a: type }), [Buffer.from(`026b${hex}`, "hex")]);

  const SCHEMA = schemaOf({
    count: ["null", "int"],
    rate: "double",
    open: "boolean",
    size: { type: "enum", name: "Size", symbols: ["S", "L"] },
    tags: { type: "array", items: { type: "map", values: "float" } },
    raw: "bytes",
  });
  const ROWS = [
    { id: "é", count: -3, rate: Number.NaN, open: true, size: "L", tags: [{ a: 0.5 }], raw: Buffer.from([1, 255]) },
    { id: "b", count: null, rate: -0, open: false, size: "S", tags: [], raw: Buffer.alloc(0) },
  ];
  const RECORDS = ROWS.map((row) => Type.forSchema(SCHEMA).toBuffer(row));

  test.each(["null", "deflate", "snappy"])("the codec %s is read", async (codec) => {
    const table = await load("t.avro", container(SCHEMA, RECORDS, codec), ID);
    table.get("é").raw.fill(0);
    expect([table.get("é"), table.get("b")]).toEqual(ROWS);
  });

  test.each([
    ["long", "8380808080808010", -4503599627370498],
    ["long", "feffffffffffffffff01", 2n ** 63n - 1n],
    [{ type: "long", logicalType: "timestamp-micros" }, "ffffffffffffffffff01", -(2n ** 63n)],
    [{ type: "bytes", logicalType: "decimal", precision: 5, scale: 3 }, "02fb", "-0.005"],
  ])("the %j %s is exact", async (type, hex, value) => {
    expect((await load("t.avro", withField(type, hex), ID)).get("k").a).toBe(value);
  });

  test("a field may be named __proto__", async () => {
    const file = container(schemaOf({ ["__proto__"]: "int" }), [Buffer.from("026b02", "hex")]);
    expect(Object.entries((await load("t.avro", file, ID)).get("k"))[1]).toEqual(["__proto__", 1]);
  });

  test.each([
    ["another codec", container(SCHEMA, RECORDS, "bzip2"), 'compressed with "bzip2"'],
    ["text", CITIES, "not an Avro container file"],
    ["a bad schema", container({ type: "nothing" }, []), "t.avro, header:"],
    ["its end missing", container(SCHEMA, RECORDS).subarray(0, -5), /record 2: .*cut short/],
    [
      "a wrong marker",
      container(SCHEMA, RECORDS).fill(0, container(SCHEMA, RECORDS).length - 1),
      /record 2: .*not end/,
    ],
    ["a huge array", withField({ type: "array", items: "null" }, "feffffff0f00"), /record 1: .*over 4194304 values/],
    ["text that is not UTF-8", withField("string", "02fc"), "not UTF-8"],
    ["bytes left over", withField("int", "0202"), "more than its records"],
  ])("a file with %s is refused", (_, content, message) =>
    expect(build("t.avro", content, ID)).rejects.toThrow(message),
  );
});

describe.each([
  ["small", 10],
  ["large", 100_000],
])("a %s table", (_, count) => {
  const rows = Array.from({ length: count }, (_, id) => ({ id: String(id), part: "é", deep: { list: [id] } }));
  let single;
  let composite;
  beforeAll(async () => {
    // Every key comes again after its first row has left memory.
    const text = jsonLines([...rows.map((row) => ({ ...row, deep: null })), ...rows, ...rows.slice(0, 5)]);
    single = await load("t.jsonl", text, { ...ID, onConflict: "last" });
    composite = await load("t.jsonl", jsonLines(rows), { key: ["id", "part"] });
  });

  test("finds every row and no other", () => {
    expect([single.size, composite.size]).toEqual([count, count]);
    expect(rows.filter((row, id) => single.get(id).deep.list[0] !== id || !composite.has([row.id, "é"]))).toEqual([]);
    expect([single.get("3"), single.get(3n), single.get([3]), composite.get([3, "é"])]).toEqual(Array(4).fill(rows[3]));
    for (const key of [count, "03", "", undefined, null, {}, Number.NaN]) {
      expect([single.get(key), single.has(key), composite.has([key, "é"])]).toEqual([undefined, false, false]);
    }
    expect(composite.has(["3é", ""])).toBe(false);
  });

  test("says so when a key has the wrong number of parts", () => {
    expect(() => composite.get("3")).toThrow('key is "id", "part", so look up an array of 2 values');
    expect(() => single.has([3, "é"])).toThrow("look up one value");
  });

  test("cannot be changed", () => {
    expect(() => Object.assign(single.get(3), { part: "x" })).toThrow("read only");
    expect(() => single.get(3).deep.list.push(1)).toThrow("not extensible");
    expect(() => Object.assign(single, { size: 0 })).toThrow("read only");
  });
});

describe("the index", () => {
  test("agrees with a Map for any rows and keys", () => {
    const part = fc.oneof(
      fc.constantFrom("a", "1:a", "é", "1"),
      fc.nat(3),
      fc.string({ unit: "binary", minLength: 1 }),
    );
    const fields = fc.dictionary(
      fc.constantFrom("x", "y", "__proto__", "0"),
      fc.oneof(fc.jsonValue(), fc.constant("\ud83d")),
    );
    const rows = fc.array(fc.tuple(part, part, fields).map(([a, b, rest]) => ({ a, b, ...rest })));
    const property = fc.asyncProperty(
      rows,
      fc.constantFrom("first", "last"),
      part,
      async (written, onConflict, other) => {
        // Whole numbers past 2^53 would come back as bigints.
        fc.pre(!/\d{16}[,\]}]/.test(jsonLines(written).replace(/\.\d+/g, "")));
        const model = new Map();
        const idOf = (a, b) => JSON.stringify([String(a), String(b)]);
        for (const row of JSON.parse(JSON.stringify(written))) {
          if (onConflict === "last" || !model.has(idOf(row.a, row.b))) model.set(idOf(row.a, row.b), row);
        }
        const index = await build("t.jsonl", jsonLines(written), { key: ["a", "b"], onConflict, allowEmpty: true });
        const [table, reader] = [open(index), new IndexReader("index", index)];
        expect(table.size).toBe(model.size);
        for (const [a, b] of written.flatMap((row) => [
          [row.a, row.b],
          [row.a, other],
        ])) {
          expect(table.get([a, b])).toEqual(model.get(idOf(a, b)));
          expect(reader.get(`${String(a).length}:${a}${String(b).length}:${b}`)).toEqual(model.get(idOf(a, b)));
        }
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test("tells apart keys with one hash", async () => {
    const byHash = new Map();
    let key = "key";
    while (!byHash.has(hashKey(key))) {
      byHash.set(hashKey(key), key);
      key = `key-${byHash.size}`;
    }
    const twin = byHash.get(hashKey(key));
    expect(new IndexReader("index", await build("t.txt", key, {})).has(twin)).toBe(false);
    const both = new IndexReader("index", await build("t.txt", `${key}\n${twin}`, {}));
    expect([both.get(key), both.get(twin)]).toEqual([{ value: key }, { value: twin }]);
  });

  test("holds rows that all have other fields, and very long ones", async () => {
    const rows = Array.from({ length: 1100 }, (_, id) => ({ id, [`field${id}`]: id === 9 ? "北".repeat(1e6) : id }));
    const table = await load("t.jsonl", jsonLines(rows), ID);
    expect(rows.map(({ id }) => table.get(id))).toEqual(rows);
  });

  // Registered digests depend on these bytes. If they must change, so must the format's version.
  test("of format 1 is built and read byte for byte", async () => {
    const golden = readFileSync(join(__dirname, "golden", "format-1.index"));
    expect(digest(await build("t.jsonl", readFileSync(join(__dirname, "golden", "format-1.jsonl")), ID))).toBe(
      digest(golden),
    );
    expect(open(golden).get("北京😀")).toEqual({ id: "北京😀", big: [2n ** 64n, { zero: -0 }], none: null });
  });

  test("is refused if it is damaged, newer or something else", async () => {
    const index = await build("t.csv", CITIES, ID);
    expect(() => open(index.subarray(0, -1))).toThrow("cut short");
    expect(() => open(Buffer.from(index).fill(2, 8, 9))).toThrow("has format 2");
    expect(() => open(CITIES)).toThrow("not the index of a table");
  });
});

describe("options", () => {
  test.each([
    [{ keys: "id" }, 't has no option "keys"'],
    [{ key: [] }, '"key" of t'],
    [{ key: 1 }, '"key" of t'],
    [{ format: "xlsx" }, '"format" of t'],
    [{ types: { a: "int" } }, '"types" of t'],
    [{ types: new Map() }, '"types" of t'],
    [{ onConflict: true }, '"onConflict" of t'],
    [{ format: "list", key: ["a", "b"] }, "a list has only one"],
    [{ format: "avro", key: "id", encoding: "gbk" }, "does not apply"],
    [null, "needs an object"],
  ])("%j is refused", (options, message) => expect(() => checkTableOptions("t", options)).toThrow(message));

  test("come back as the same JSON whatever their order", () => {
    expect(JSON.stringify(checkTableOptions("t", { trim: true, format: undefined, key: "id" }))).toBe(
      '{"key":"id","trim":true}',
    );
  });
});
