// The job whose topics are in replayable/topics.json.
import { StreamEnvironment } from "sidestream";

const env = new StreamEnvironment({ name: "golden-replayable", replayable: true });
env.registerTable("data/names.csv", "names", {
  key: "id",
  watch: true,
  checks: { minRows: 1, maxShrink: 0.2, maxGrowth: 5, maxChanged: 1, sameColumns: true },
  validate: (names) => names.has(1),
});
const nameFor = (n, context) => {
  const { name } = context.getTable("names").get(1);
  if (n === 13 && name === "Grace") throw new Error("cannot name 13");
  return context.getTable("names").get(n)?.name ?? name;
};
env
  .fromTopic("golden-replayable-in")
  .map((n, context) => [n, nameFor(n, context)])
  .name("first")
  .rebalance()
  .map(([n, first], context) => `${n} ${first} ${nameFor(n, context)}`)
  .name("second")
  .print();

export default env;
