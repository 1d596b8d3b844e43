import { PartitionSwitches } from "./partition-switches";

const OWNER = { group: "g", topic: "in", partition: 0, boundedAt: null, exactlyOnce: false };
const START = { offset: 20, topicId: "id", earliest: 0, end: 50, isOwnCommit: true, isHandedOver: false };
const EARLIER = {
  ...OWNER,
  topicId: "id",
  settledUntil: 0,
  switches: [
    { offset: 0, set: "a" },
    { offset: 10, set: "b" },
  ],
};

const takeOver = ({ owner = {}, start = {}, earlier = {} } = {}) =>
  new PartitionSwitches({ ...OWNER, ...owner }, { ...START, ...start }, [{ ...EARLIER, ...earlier }], ["g", "other"]);

test.each([
  ["a crash", {}, 50],
  ["a hand-over", { start: { isHandedOver: true } }, 20],
  ["a hand-over during a replay", { start: { isHandedOver: true }, earlier: { settledUntil: 40 } }, 40],
  ["a crash under exactly-once", { earlier: { exactlyOnce: true } }, 20],
  ["a crash just before exactly-once was turned on", { owner: { exactlyOnce: true } }, 50],
  ["offsets that an administrator moved", { earlier: { exactlyOnce: true }, start: { isOwnCommit: false } }, 50],
  ["a bounded run", { earlier: { boundedAt: 30 } }, 30],
  [
    "the loss of a partition's last records",
    { earlier: { settledUntil: 70, switches: [...EARLIER.switches, { offset: 70, set: "x" }] } },
    50,
  ],
])("after %s, a new set starts where no owner can have been", (_, given, offset) => {
  expect(takeOver(given).propose("c", 20, 20).switches).toEqual([...EARLIER.switches, { offset, set: "c" }]);
});

test.each([
  ["a topic that was created again", { topicId: "old" }],
  ["another operator of the job", { group: "other" }],
  ["a removed operator that started later", { group: "removed", switches: [{ offset: 21, set: "a" }] }],
])("the switches of %s do not apply", (_, earlier) => {
  expect(takeOver({ earlier }).propose("c", 20, 25).switches).toEqual([{ offset: 20, set: "c" }]);
});

test("how far a predecessor may have got is stored even if the set stays, and only once", () => {
  const switches = takeOver();
  const proposed = switches.propose("b", 20, 20);
  expect(proposed).toMatchObject({ settledUntil: 50, switches: EARLIER.switches });
  switches.noteStored(proposed);
  expect(switches.propose("b", 60, 60)).toBeUndefined();
});

test("a switch that no record has used is replaced", () => {
  const switches = takeOver();
  switches.noteStored(switches.propose("c", 20, 20));
  expect(switches.propose("d", 50, 50).switches.slice(2)).toEqual([{ offset: 50, set: "d" }]);
  expect(switches.propose("b", 50, 50).switches).toEqual(EARLIER.switches);
});

test("the oldest of too many switches are forgotten, and their records are refused", () => {
  const switches = takeOver();
  for (let offset = 50; offset < 1_500; offset += 1)
    switches.noteStored(switches.propose(`s${offset}`, offset, offset));
  expect(switches.propose("last", 1_500, 1_500).switches.length).toBeLessThanOrEqual(1_002);
  expect(switches.spanAt(600)).toEqual({ offset: 600, until: 601, set: "s600" });
  expect(() => switches.spanAt(400)).toThrow("only the last 1000 switches");
});
