import { logged, partitionsOf } from "../support/deployment";
import { range } from "../support/in-process";
import { produce } from "../support/kafka";
import { until } from "../support/processes";
import { writeFiles } from "../support/scratch";
import { linesOf, ReplayableJob, stopAll, twoOperators } from "./replayable-job";

const TABLE = `env.registerTable("labels.csv", "labels", { key: "id" });
  const label = (context) => context.getTable("labels").get(1).label;`;

test("a version that one process has accepted reaches no record while another process may still reject it", async () => {
  const job = await ReplayableJob.start(
    `${TABLE}
    class Second extends RichMapFunction {
      async open() {
        if (!process.env.PICKY || label(this.getRuntimeContext()) === "v1") return;
        while (!fs.existsSync("now")) await new Promise((resolve) => setTimeout(resolve, 20));
        throw new Error("too picky");
      }
      map(n) { return n + " " + label(this.getRuntimeContext()); }
    }
    env.fromTopic(TOPIC).name("first").rebalance().map(Second).name("second").print();`,
    { partitions: 2 },
  );
  job.operator("first");
  const seconds = [job.operator("second"), job.operator("second", { env: { PICKY: "1" } })];
  const lines = () => seconds.flatMap((one) => one.lines);
  await until(() => seconds.every((one) => partitionsOf(one)?.length === 1));
  await job.send(0, 1);
  await until(() => lines().length === 2);
  const { stderr } = await job.publish("v2", "--wait-timeout-ms", "2000");
  expect(stderr).toContain("not in service everywhere");
  await seconds[0].until(() => logged(seconds[0], "In service").some(({ version }) => version === 2));
  await job.send(2, 3);
  await until(() => lines().length === 4);
  writeFiles(job.folder, { now: "" });
  await seconds[1].until(({ stderr }) => stderr.includes("too picky"));
  await job.send(4, 5);
  await until(() => lines().length === 6);
  expect(lines().sort()).toEqual(range(6).map((n) => `${n} v1`));
});

test("a record that was half done at an orderly stop keeps its version", async () => {
  const job = await ReplayableJob.start(`${TABLE}
    const labelled = env.fromTopic(TOPIC).map((n, context) => n + " " + label(context)).name("only");
    labelled.addSink((line) => console.log(line));
    labelled.addSink(() => { if (process.env.DOWN) throw new Error("down"); }).onError({ retries: 9, backoffMs: 60000 });`);
  const stopped = job.operator("only", { env: { DOWN: "1" } });
  await job.send(0);
  await stopped.until(() => logged(stopped, "Trying again").length > 0);
  expect((await stopped.kill()).lines).toEqual(["0 v1"]);
  await job.publish("v2");
  expect(await linesOf(job.operator("only"), 1)).toEqual(["0 v1"]);
});

test("a version that was published during a release that never ran is used once the old release is back", async () => {
  const job = await ReplayableJob.start();
  const second = ["first", "second"].map((name) => job.operator(name))[1];
  await job.send(0);
  await linesOf(second, 1);
  job.write(twoOperators().replace('.join(" ")', '.join("-")'));
  await job.submit();
  await job.publish("v2", "--no-wait");
  await second.until(() => logged(second, "In service").some(({ version }) => version === 2));
  job.write(twoOperators());
  await job.submit();
  expect(await job.publish("v2")).toMatchObject({ code: 0, stdout: expect.stringContaining("unchanged") });
  await job.send(1);
  expect(await linesOf(second, 2)).toEqual(["0 v1 v1", "1 v2 v2"]);
});

test("a replay whose partitions are each at another version takes the versions in order", async () => {
  const job = await ReplayableJob.start(
    `${TABLE}
    env.fromTopic(TOPIC).map(async (n, context) => { await new Promise(setImmediate); return label(context); }).name("first")
      .keyBy(() => 0).map((first, context) => first + " " + label(context)).name("second").print();`,
    { partitions: 3 },
  );
  const start = () => ["first", "second"].map((name) => job.operator(name));
  let pods = start();
  for (const partition of range(3)) {
    if (partition > 0) await job.publish(`v${partition + 1}`);
    await produce(job.topic, range(100), ["-p", String(partition)]);
    await linesOf(pods[1], 100 * (partition + 1));
  }
  const ran = (await stopAll(pods))[1].lines;
  await job.resetAndSubmit("--as-it-ran");
  pods = start();
  expect(await linesOf(pods[1], 300)).toEqual(ran);
});
