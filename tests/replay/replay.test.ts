import { graphOf, planJob } from "@sidestream/api";
import { StreamEnvironment } from "sidestream";
import { startJob } from "sidestream/testing";
import { until } from "../support/processes";

const replayable = () => new StreamEnvironment({ name: "replayable", replayable: true });

test("in the test kit, a publish reaches the next record, with its broadcast state, and the old resource is closed", async () => {
  const env = replayable();
  const closed = [];
  const word = env.registerResource("word.txt", "word", {
    load: (path) => require("node:fs").readFileSync(path, "utf8"),
    close: (value) => closed.push(value),
  });
  env
    .fromTopic("in")
    .keyBy((n) => n)
    .connect(env.fromTopic("rules").broadcast())
    .process({
      processBroadcastElement: (rule, context) => context.getBroadcastState().set("rule", rule),
      processElement: (n, context) => [
        [n, context.getResource(word), context.getBroadcastState().get("rule")].join(" "),
      ],
    })
    .toTopic("out");
  const job = await startJob(env, { artifacts: { word: { content: "w0" } } });
  try {
    for (const n of [0, 1, 2]) {
      if (n > 0) await job.publish("word", { content: `w${n}` });
      await job.feed("rules", [`r${n}`]);
      await job.feed("in", [n]);
    }
    expect((await job.take("out")).sort()).toEqual(["0 w0 r0", "1 w1 r1", "2 w2 r2"]);
    await until(() => closed.length === 2);
  } finally {
    await job.stop();
  }
  expect(closed).toEqual(["w0", "w1", "w2"]);
});

test("the set's id reaches no output, and leaves the source's key format known", async () => {
  const { int32 } = require("sidestream");
  const env = replayable();
  env
    .fromTopic("numbers", { keyFormat: int32() })
    .union(env.fromTopic("texts"))
    .map((_, context) => context.getRecord().key)
    .toTopic("out");
  const job = await startJob(env);
  try {
    await job.feedRecords("numbers", [{ key: 7, value: 0 }]);
    await job.feedRecords("texts", [{ key: "a", value: 0 }]);
    const records = await job.takeRecords("out");
    expect(records.map(({ value, headers }) => [value, headers])).toEqual([
      [7, {}],
      ["a", {}],
    ]);
  } finally {
    await job.stop();
  }
});

test("a plan warns of what a replay cannot repeat, and refuses a file of which Kafka keeps no copy", () => {
  const env = replayable();
  env.registerTopicTable("rates", "rates");
  env.fromElements(1).name("numbers").print();
  env.fromTopic("in").name("logged").map(String).withBroadcastSet(env.fromElements("a").name("words"), "words").print();
  expect(planJob(graphOf(env), "/").warnings).toEqual([
    expect.stringContaining('for the records of "numbers", so'),
    expect.stringContaining('A replay sees what "rates"'),
  ]);
  env.registerCachedFile("https://example.org/model", "model", { snapshot: false });
  expect(() => planJob(graphOf(env), "/")).toThrow('"model" has snapshot: false');
});
