import { avroPeer } from "./support/avro-peer";
import { record, withDefault } from "./support/avro-samples";
import { Deployment } from "./support/deployment";
import { brokers, createTopic } from "./support/kafka";
import { succeed } from "./support/processes";
import { StandInRegistry } from "./support/schema-registry";

const money = JSON.stringify(
  record("shop.Money", { amount: { type: "bytes", logicalType: "decimal", precision: 20, scale: 2 } }),
);
const order = (more) =>
  JSON.stringify(
    record("shop.Order", {
      id: "long",
      token: { type: "string", logicalType: "uuid" },
      placed: { type: "long", logicalType: "timestamp-millis" },
      paid: ["null", { type: "long", logicalType: "timestamp-micros" }],
      due: { type: "int", logicalType: "date" },
      total: "shop.Money",
      ...more,
    }),
  );

let registry;
beforeAll(async () => {
  registry = await new StandInRegistry().start();
});
afterAll(() => registry.stop());

test("a job reads Confluent's serializer through a registry outage, and its deserializer reads the job", async () => {
  const job = new Deployment(
    `const format = avro("order.avsc", { registry: true, references: ["money.avsc"] });
    env.fromTopic(TOPIC, { format, bounded: true })
      .rebalance()
      .map((order) => ({ ...order, seen: [typeof order.id, order.placed.getUTCDate(), order.total.amount].join() }))
      .toTopic(TOPIC + "-out", { format });`,
    {
      "money.avsc": money,
      "order.avsc": order({ shop: withDefault("string", "web"), seen: withDefault("string", "") }),
    },
  );
  registry.authorization = `Basic ${btoa("ada:s3cret")}`;
  const peer = { brokers: brokers(), registry: { url: registry.url, "basic.auth.user.info": "ada:s3cret" } };
  const ids = ["-4503599627370498", "9223372036854775807", "-9223372036854775808"];
  await Promise.all([createTopic(job.topic, 1), createTopic(`${job.topic}-out`, 1)]);
  const older = order({ dropped: { type: "array", items: "string" } });
  expect(await avroPeer("produce", { ...peer, topic: job.topic, money, order: older, ids })).toEqual({ unsent: 0 });

  registry.faults.push([503, "down"], (response) => response.destroy(), [503, "down"]);
  const { stderr } = await succeed(
    job.start(["run", job.job, "--schema-registry-url", registry.url, "--schema-registry-username", "ada"], {
      SIDESTREAM_SCHEMA_REGISTRY_PASSWORD: "s3cret",
    }),
  );
  expect(stderr).toContain("Trying again");
  expect(stderr).not.toContain("s3cret");

  expect(await avroPeer("consume", { ...peer, topic: `${job.topic}-out`, count: ids.length })).toEqual(
    ids.map((id, index) => ({
      id,
      token: "123e4567-e89b-12d3-a456-426614174000",
      placed: "2024-02-29T12:30:15.250Z",
      paid: "2024-02-29T12:30:15.250001Z",
      due: "1969-12-31T00:00:00.000Z",
      total: { amount: "-12345678901234567.80" },
      shop: "web",
      seen: `${index === 0 ? "number" : "bigint"},29,-12345678901234567.80`,
    })),
  );
});
