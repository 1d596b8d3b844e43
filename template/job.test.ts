import { afterEach, beforeEach, expect, test } from "@jest/globals";
import { startJob, type TestJob } from "sidestream/testing";
import env, { type Product } from "./job";
import type { Order } from "./order";

const tea: Product = { sku: "TEA-1", name: "Green tea", cents: 500 };
const order: Order = { id: "o-1", sku: "TEA-1", quantity: 2, channel: "web" };

let job: TestJob;

beforeEach(async () => {
  job = await startJob(env, { artifacts: { products: { rows: [tea] } } });
});
afterEach(() => job?.stop());

test("an order is priced from the table", async () => {
  await job.feed("orders", [order]);
  expect(await job.take("priced-orders")).toEqual([{ ...order, product: "Green tea", totalCents: 1000 }]);
});

test("a new version of the table applies without a restart", async () => {
  await job.publish("products", { rows: [{ ...tea, cents: 600 }] });
  await job.feed("orders", [order]);
  expect(await job.take("priced-orders")).toMatchObject([{ totalCents: 1200 }]);
});

test("a version that has lost a column is held back", async () => {
  await expect(job.publish("products", { rows: [{ sku: "TEA-1", cents: 600 }] })).rejects.toThrow("sameColumns");
  await job.feed("orders", [order]);
  expect(await job.take("priced-orders")).toMatchObject([{ totalCents: 1000 }]);
});

test("an order for an unknown product becomes a dead letter", async () => {
  await job.feed("orders", [{ ...order, sku: "JAM-9" }]);
  expect(await job.take("priced-orders")).toEqual([]);
  expect(await job.takeDeadLetters()).toMatchObject([{ value: { id: "o-1" }, error: "No product has the SKU JAM-9" }]);
});
