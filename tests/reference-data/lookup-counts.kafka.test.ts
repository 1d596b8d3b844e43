import { Registry, registryTopicOf } from "@sidestream/registry";
import { Deployment } from "../support/deployment";
import { brokers, createTopic, produce, withLog } from "../support/kafka";
import { Api, startKafkaProxy } from "../support/kafka-proxy";
import { succeed, until } from "../support/processes";

const NOT_ENOUGH_REPLICAS = 19;
const FILES = { "t.csv": "id\na\n" };
const bodyWith = (source, sink) => `env.registerTable("t.csv", "t", { key: "id" });
  env.fromTopic(TOPIC, ${source}).map((id, context) => context.getTable("t").has(id)).${sink};`;

const reportsOf = (job) =>
  withLog(async (log) => {
    const registry = await Registry.open(log, job.name);
    registry.close();
    return registry.lookupReports();
  });

test("run on Kafka ends with the miss rate over all threads", async () => {
  const job = new Deployment(bodyWith("{ bounded: true }", "print()"), FILES);
  await createTopic(job.topic, 2);
  for (const partition of ["0", "1"]) await produce(job.topic, ['"a"', '"a"', '"a"', '"x"'], ["-p", partition]);
  const { stderr } = await succeed(job.start(["run", job.job, "--threads", "2"]));
  expect(stderr.match(/Table ".*/g)).toEqual(['Table "t": 2 of 8 lookups missed (25%)']);
});

test("a report has no keys unless they are asked for, and goes when its process stops", async () => {
  const job = new Deployment(bodyWith("{}", "print()"), FILES);
  await createTopic(job.topic, 1);
  await produce(job.topic, ['"x"']);
  const run = job.start(["run", job.job]);
  await run.until(({ lines }) => lines.length === 1);
  const { tables } = await run.until(async () => (await reportsOf(job))[0]);
  expect(tables).toEqual([{ name: "t", hits: 0, misses: 1, missedKeys: [] }]);
  expect((await run.kill()).code).toBe(0);
  expect(await reportsOf(job)).toEqual([]);
});

test("results go on while Kafka takes no write to the registry", async () => {
  const body = `env.registerTopicTable(TOPIC + "-rows", "t");
    env.fromTopic(TOPIC).map((id, context) => id && context.getTable("t").has(id)).name("find").toTopic(TOPIC + "-out");`;
  const job = new Deployment(body);
  for (const suffix of ["", "-rows", "-out"]) await createTopic(job.topic + suffix, 1);
  await job.submit();
  const proxy = await startKafkaProxy(brokers());
  const operator = job.operator("find", { env: { SIDESTREAM_BROKERS: proxy.address } });
  const untilResults = (count) =>
    withLog((log) => operator.until(async () => (await log.ranges(`${job.topic}-out`))[0].end === count, 30_000));
  const topic = registryTopicOf(job.name);
  let refusals = 0;
  const refuseRegistry = (answer) => {
    proxy.changeNextAnswer(Api.produce, refuseRegistry);
    const at = answer.indexOf(topic);
    if (at < 0) return answer;
    // After the topic's name come the number of its partitions, the first one's number, and that one's error code.
    answer.writeInt16BE(NOT_ENOUGH_REPLICAS, at + topic.length + 8);
    refusals += 1;
    return answer;
  };
  try {
    // The first record makes no lookup. Its result shows that the writes of the operator's start are over.
    await produce(job.topic, ['""']);
    await untilResults(1);
    proxy.changeNextAnswer(Api.produce, refuseRegistry);
    await produce(job.topic, ['"x"']);
    await until(() => refusals > 0);
    await produce(job.topic, ['"y"']);
    await untilResults(3);
    await operator.until(({ stderr }) => stderr.includes("Kafka did not take a write to the registry within"));
    expect((await operator.kill()).code).toBe(0);
  } finally {
    await proxy.close();
  }
});
