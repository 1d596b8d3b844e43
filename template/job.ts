// Prices each order from a table of products.
import { avro, StreamEnvironment } from "sidestream";
import type { Order } from "./order";

export interface Product {
  sku: string;
  name: string;
  cents: number;
}

const env = new StreamEnvironment({ name: "starter" });
// A record that cannot be decoded or priced is saved as a dead letter, and the job continues with the next record.
env.onError("dead-letter");

// Every process reads the table from its local disk. The source can also be an https://, s3:// or hdfs:// URL.
const products = env.registerTable<Product>("products.csv", "products", {
  key: "sku",
  types: { cents: "integer" },
  // A new version that fails one of these is held back, and the job goes on with the version that it has.
  checks: { minRows: 1, maxShrink: 0.5, sameColumns: true },
});

env
  .fromTopic("orders", { format: avro<Order>("order.avsc") })
  .map((order, context) => {
    const product = context.getTable(products).get(order.sku);
    if (!product) throw new Error(`No product has the SKU ${order.sku}`);
    return { ...order, product: product.name, totalCents: order.quantity * product.cents };
  })
  .name("price")
  .toTopic("priced-orders", { key: (order) => order.id });

export default env;
