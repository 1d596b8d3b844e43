import { Deployment, logged, partitionsOf, scrape } from "../support/deployment";
import { consume, createTopic, produce } from "../support/kafka";
import { startCollector } from "../support/origin";
import { succeed, until } from "../support/processes";

const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";
const PRODUCER = "00f067aa0ba902b7";
const UNSAMPLED = `traceparent=00-${"a".repeat(32)}-${PRODUCER}-00`;

test("one trace crosses two operators, and every service's metrics can be scraped and are exported", async () => {
  const collector = await startCollector();
  const job = new Deployment(
    `env.registerCachedFile("data.txt", "data");
    env.fromTopic(TOPIC).map((n) => n).name("first").rebalance()
      .map(async (n, context) => {
        await new Promise((resolve) => setImmediate(resolve));
        context.getLogger().info({ n }, "Seen");
        context.getMetricGroup().counter("orders.seen").inc();
        return n;
      }).name("second").toTopic(TOPIC + "-out");`,
    { "data.txt": "12345" },
  );
  await createTopic(job.topic, 1);
  await job.submit();
  Object.assign(job.env, collector.env, {
    SIDESTREAM_HTTP_LISTEN: "127.0.0.1:0",
    OTEL_TRACES_SAMPLER: "parentbased_always_off",
  });
  const nodeCache = await job.nodeCache();
  const [first, second] = ["first", "second"].map((name) => {
    job.sidecar(nodeCache.url, { pod: name });
    return job.operator(name, { pod: name });
  });
  await produce(job.topic, [1]);
  await produce(job.topic, [2], ["-H", UNSAMPLED]);
  await produce(job.topic, [3], ["-H", `traceparent=00-${TRACE}-${PRODUCER}-01`, "-H", "tracestate=shop=7"]);

  const spanOf = (name) => until(() => collector.spans.find((span) => span.name === name));
  const [one, two] = [await spanOf("process first"), await spanOf("process second")];
  expect(one).toMatchObject({
    traceId: TRACE,
    traceState: "shop=7",
    parentSpanId: PRODUCER,
    service: `${job.name}-first`,
  });
  expect(two).toMatchObject({ traceId: TRACE, parentSpanId: one.spanId, service: `${job.name}-second` });
  expect([(await spanOf("fetch data")).service, (await spanOf("supply data")).service]).toEqual([
    `${job.name}-node-cache`,
    `${job.name}-cache-sidecar`,
  ]);
  const output = () => consume(`${job.topic}-out`, ["-f", "%s %h\\n"]);
  await until(async () => (await output()).length === 3);
  expect(await output()).toEqual([
    "1 ",
    `2 ${UNSAMPLED}`,
    `3 tracestate=shop=7,traceparent=00-${TRACE}-${two.spanId}-01`,
  ]);
  expect(logged(second, "Seen").map(({ n, trace_id }) => [n, trace_id])).toEqual([
    [1, undefined],
    [2, undefined],
    [3, TRACE],
  ]);

  await second.until(async () => (await scrape(second))['sidestream_batch_seconds_count{operator="second"}'] > 0);
  expect(await scrape(second)).toMatchObject({
    'sidestream_records_in_total{operator="second"}': 3,
    'sidestream_records_out_total{operator="second"}': 3,
    'sidestream_errors_total{operator="second"}': 0,
    'sidestream_artifact_version{operator="second",artifact="data"}': 1,
    'sidestream_artifact_age_seconds{operator="second",artifact="data"}': expect.any(Number),
    'orders_seen_total{operator="second",step="second"}': 3,
  });
  expect(await scrape(nodeCache)).toEqual({
    "sidestream_cache_bytes{}": 5,
    'sidestream_artifact_held_back{artifact="data"}': 0,
    'sidestream_artifact_rejected{artifact="data"}': 0,
    'sidestream_origin_fetches_total{artifact="data"}': 1,
    'sidestream_origin_bytes_total{artifact="data"}': 5,
    'sidestream_cache_hits_total{artifact="data"}': 1,
  });

  // Stopping flushes what has not been exported yet.
  await Promise.all([first.kill(), second.kill()]);
  const exported = (name) => collector.metrics.filter((metric) => metric.name === name);
  expect(exported("sidestream_records_in").map(({ sum }) => sum.dataPoints[0].asDouble)).toEqual([3, 3]);
  expect(exported("sidestream_batch_seconds")).toHaveLength(2);
  expect(collector.spans.filter(({ name }) => name.startsWith("process"))).toHaveLength(2);
});

test("a function's spans follow its record's sampling, and the flag for a random trace id is passed on", async () => {
  const collector = await startCollector();
  const job = new Deployment(
    `import { createRequire } from "node:module";
    const { trace } = createRequire(${JSON.stringify(__filename)})("@opentelemetry/api");
    env.fromTopic(TOPIC, { bounded: true }).map(async (n) => {
      await new Promise((resolve) => setImmediate(resolve));
      if (n === 4) trace.getActiveSpan().setAttribute("mine", true);
      const span = trace.getTracer("job").startSpan("inner " + n);
      span.end();
      return span.spanContext().traceId;
    }).name("step").toTopic(TOPIC + "-out", { format: text() });`,
  );
  await createTopic(job.topic, 1);
  await produce(job.topic, [2], ["-H", UNSAMPLED]);
  await produce(job.topic, [3, 4], ["-H", `traceparent=00-${TRACE}-${PRODUCER}-03`]);
  await succeed(job.start(["run", job.job], collector.env));
  expect(collector.spans.map(({ name }) => name).sort()).toEqual([
    "inner 3",
    "inner 4",
    "process step",
    "process step",
  ]);
  for (const { flags, attributes } of collector.spans.filter(({ name }) => name === "process step")) {
    expect(flags & 0xff).toBe(3);
    expect(attributes).toContainEqual({ key: "messaging.operation.name", value: { stringValue: "process" } });
  }
  const onward = expect.stringMatching(`^${TRACE} traceparent=00-${TRACE}-\\w{16}-03$`);
  expect(await consume(`${job.topic}-out`, ["-f", "%s %h\\n"])).toEqual([
    `${"a".repeat(32)} ${UNSAMPLED}`,
    onward,
    onward,
  ]);
});

test("the gauges of a partition that has moved are not exported, from any thread", async () => {
  const collector = await startCollector();
  const job = new Deployment(
    `env.fromTopic(TOPIC).addSink(class extends RichSinkFunction {
      open() { this.getRuntimeContext().getMetricGroup().gauge("level").set(1); }
      invoke() {}
    }).name("step");`,
  );
  await createTopic(job.topic, 6);
  await job.submit();
  const first = job.operator("step", {
    env: { ...collector.env, OTEL_METRIC_EXPORT_INTERVAL: "200", SIDESTREAM_THREADS: "2" },
  });
  const exported = (name, label) =>
    collector.metrics
      .findLast((metric) => metric.name === name)
      ?.gauge.dataPoints.map(({ attributes }) => Number(attributes.find(({ key }) => key === label).value.stringValue))
      .sort();
  const exportsOnly = (partitions) =>
    first.until(
      () =>
        [exported("sidestream_lag_records", "partition"), exported("level", "subtask")].every(
          (seen) => String(seen) === String(partitions),
        ),
      30_000,
    );
  const all = [0, 1, 2, 3, 4, 5];
  await first.until(() => logged(first, "Running").some(({ thread }) => thread === 1));
  await exportsOnly(all);
  const second = job.operator("step");
  const moved = await second.until(() => partitionsOf(second)?.length === 2 && partitionsOf(second));
  await exportsOnly(all.filter((partition) => !moved.includes(partition)));
  expect(exported("level", "subtask")).toHaveLength(4);
});
