import { typeCheck } from "../support/type-check";

const PROGRAM = `import type { LookupTable, RuntimeContext, StreamEnvironment, Table, TableKey } from "sidestream";
  declare const env: StreamEnvironment, context: RuntimeContext;
  type Rate = { currency: string; day: Date; euros: number };

  // As a program for the first release may have it.
  const plain = env.registerTable<Rate>("rates.csv", "plain", { key: "currency" });
  export const tables: Table<Rate>[] = [context.getTable(plain), context.getTable<Rate>("plain"), new Map<TableKey, Rate>()];
  export const show = (key: TableKey): string => (typeof key === "object" ? key.join("|") : String(key));

  const dated = env.registerTable<Rate>("rates.csv", "dated", { key: "currency", range: { from: "day" } });
  const table: LookupTable<Rate> = context.getTable(plain);
  export const euros: (number | undefined)[] = [
    context.getTable(dated).at(new Date(), "USD")?.euros,
    context.getTable<Rate>("dated").at(0, "USD")?.euros,
    table.get(process.env.CURRENCY)?.euros,
    table.getAll("USD")[0]?.euros,
    [...table.values()][0]?.euros,
  ];
  // @ts-expect-error A table of ranges has no get.
  context.getTable(dated).get("USD");
  // @ts-expect-error Only a table of ranges has at.
  context.getTable(plain).at(0);
  // @ts-expect-error The row has no such column.
  env.registerTable<Rate>("rates.csv", "misspelt", { range: { from: "dya" } });
  // @ts-expect-error There is no such match.
  env.registerTable("nets.csv", "nets", { match: "subnet" });
  env.registerTable<Rate>("rates.csv", "checked", { checks: { minRows: 1 }, validate: (next, previous) => next.get("USD")?.euros === previous?.get("USD")?.euros });
  env.registerTable<Rate>("rates.csv", "ranged", { range: { from: "day" }, validate: (next) => next.at(0)?.euros });
  env.registerResource("model.json", "model", { load: (path) => path, validate: async (next, previous) => next.length + (previous?.length ?? 0) });
  // @ts-expect-error The row that validate gets has no such column.
  env.registerTable<Rate>("rates.csv", "typed", { validate: (next) => next.get("USD")?.eur });
  // @ts-expect-error A cell may be null.
  env.readCsvFile("rows.csv", { nulls: ["NA"] }).map((row) => row.city.length);`;

test("the types offer each table its own lookups, and the first release's types still fit", async () => {
  expect(await typeCheck({ "job.ts": PROGRAM })).toEqual(["", 0]);
});
