import { startProcess, succeed } from "../support/processes";

/** What each guarantee's check objects to, once `spoil` has changed the outputs of a faultless run. */
async function objections(spoil) {
  const script = `import { Ledger, violations } from "./tests/chaos/ledger.mjs";
    const counted = Array.from({ length: 3000 }, (_, n) =>
      ({ n, key: n % 1000, group: n >> 3, label: "label", count: Math.ceil((n + 1) / 1000) }));
    const firsts = counted.filter(({ n }) => n % 8 === 0);
    ${spoil};
    const ledger = new Ledger(new Array(1000).fill("label"));
    for (const record of counted) ledger.addCounted(String(record.key), JSON.stringify(record));
    for (const record of firsts) ledger.addFirst(String(record.key), JSON.stringify(record));
    for (const guarantee of ["at-least-once", "exactly-once"])
      console.log(violations(ledger.findings(3000), guarantee).sort().join(" "));`;
  return (await succeed(startProcess(process.execPath, ["--input-type=module", "-e", script]))).lines;
}

test.each([
  ["a faultless run", "", "", ""],
  ["a lost record", "counted.splice(5, 1)", "lost", "lost"],
  ["a repeated record", "counted.push(counted[2999])", "", "duplicates"],
  ["two records swapped", "[counted[5], counted[1005]] = [counted[1005], counted[5]]", "", "outOfOrder"],
  ["a record counted twice", "counted[2005].count += 1", "", "countedHigh wrongFinalCounts"],
  ["lost state", "counted[1005].count = 1", "countedLow", "countedLow"],
  ["a wrong label", "counted[5].label = 'other'", "corrupt lost", "corrupt lost"],
  ["a result that distinct dropped", "firsts.pop()", "distinctDropped", "distinctDropped"],
  ["a result that distinct repeated", "firsts.push(counted[1])", "", "distinctRepeated"],
])("the fault suite's verdict on %s", async (_, spoil, atLeastOnce, exactlyOnce) => {
  expect(await objections(spoil)).toEqual([atLeastOnce, exactlyOnce]);
});
