import { readCsvRows } from "./csv";
import { readLines } from "./text";

/** Reads the content whole and a byte at a time, which must agree. */
async function read(reader, content, options = undefined) {
  const data = Buffer.from(content);
  const results = [];
  for (const chunks of [[data], [...data].map((byte) => Buffer.from([byte]))]) {
    const values = [];
    for await (const value of reader({ name: "f", content: chunks }, options)) values.push(value);
    results.push(values);
  }
  expect(results[1]).toEqual(results[0]);
  return results[0];
}

const CLEAN = "id,city\n007,Zürich\n8,北京\n";

test.each([
  ["clean", CLEAN],
  ["a byte-order mark and CRLF", `\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`],
  ["CR alone", CLEAN.replaceAll("\n", "\r")],
  ["UTF-16 with tabs", Buffer.from(`\uFEFF${CLEAN.replaceAll(",", "\t")}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\uFEFF${CLEAN}`, "utf16le").swap16()],
  ["semicolons", CLEAN.replaceAll(",", ";")],
  ["Excel's sep line", `sep=|\n${CLEAN.replaceAll(",", "|")}`],
  ["empty rows and columns", "\nid , city,\n\n007,Zürich,\n,,\n8,北京"],
])("CSV saved with %s gives the same rows", async (_, content) => {
  expect(await read(readCsvRows, content)).toEqual([
    { id: "007", city: "Zürich" },
    { id: "8", city: "北京" },
  ]);
});

test("quoted cells keep their delimiters, quotes and line ends", async () => {
  const [row] = await read(readCsvRows, '"a;b",__proto__\n"1,""2""\n3",x\n');
  expect(Object.entries(row)).toEqual([
    ["a;b", '1,"2"\n3'],
    ["__proto__", "x"],
  ]);
});

test.each([
  ["a legacy code page", Buffer.from("id,city\n1,Bern\n2,Zürich\n", "latin1"), "f, line 3: this is not UTF-8"],
  ["UTF-16 with no mark", Buffer.from("id\n1\n", "utf16le"), "f, line 1: this is not UTF-8"],
  ["a legacy first letter", Buffer.from("één\n1\n", "latin1"), "f, line 1: this is not UTF-8"],
  ["nothing in it", "\n", "f is empty"],
  ["a short row", "id,city\n1,Bern\n2\n", "f, line 3: the row has 1 cells, but the header has 2"],
  ["a repeated column", "id,id\n1,2\n", 'the column "id" twice'],
  ["two possible delimiters", "a;b,c\n", "delimiter option"],
  ["an open quote", 'id\n"1\n', "f is not valid CSV"],
])("CSV with %s is refused with its cause", (_, content, message) =>
  expect(read(readCsvRows, content)).rejects.toThrow(message),
);

test("lines keep their spaces and blank lines, whatever ends them", async () => {
  expect(await read(readLines, "\uFEFF é \r\n\nb\rc\r")).toEqual([" é ", "", "b", "c"]);
  expect(await read(readLines, "")).toEqual([]);
});
