// The job whose topics the files beside this one hold. Its graph must stay as it is.
import { readFileSync } from "node:fs";
import { StreamEnvironment } from "sidestream";

const env = new StreamEnvironment({ name: "golden" }).onError("dead-letter");
env.registerCachedFile("data", "folder");
const names = env.registerTable("data/names.csv", "names", { key: "id" });
const factors = env.fromElements(new Map([["factor", 10n]])).name("factors");
env
  .fromTopic("golden-in")
  .name("read")
  .map((order) => ({ ...order, at: new Date(0), tags: new Set([0.5]) }))
  .distinct(({ order }) => order)
  .name("once")
  .keyBy(({ id }) => ({ id }))
  .process((order, context) => {
    const [count, orders] = [context.getState("count", { ttlMs: 4e12 }), context.getMapState("orders")];
    count.update((count.value() ?? 0) + 1);
    orders.put(order.order, order.at);
    const note = readFileSync(`${context.getDistributedCache().getFile("folder")}/note.txt`, "utf8");
    const factor = context.getBroadcastVariable("factor")[0].get("factor");
    return [
      [context.getTable(names).get(order.id).name, count.value(), orders.keys().sort(), order.tags, factor, note],
    ];
  })
  .withBroadcastSet(factors, "factor")
  .name("tally")
  .print();

export default env;
