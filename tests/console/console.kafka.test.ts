// The console on real Kafka, in real Chromium.
import { ANY_PORT, cellsOf, consoleUrlOf, launchChromium, openTab } from "../support/browser";
import { Deployment, probe } from "../support/deployment";
import { brokers, createTopic, produce } from "../support/kafka";
import { startKafkaProxy } from "../support/kafka-proxy";
import { succeed, until } from "../support/processes";

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => browser.close());

const JOB = `env.registerTable("v1.csv", "airports", { key: "iata" });
  env.fromTopic(TOPIC)
    .map(class extends RichMapFunction {
      open() { if (this.getRuntimeContext().getTable("airports").has("BAD")) throw new Error("a bad airport"); }
      map(code) { return this.getRuntimeContext().getTable("airports").get(code).city; }
    }).name("locate").onError("dead-letter")
    .keyBy((city) => city).map((city) => city).name("count").toTopic(TOPIC + "-out");`;
const FILES = { "v1.csv": "iata,city\nSJC,San Jose\n", "v2.csv": "iata,city\nSJC,San Juan\nBAD,\n" };

const problemsIn = (page) => page.locator("#problems li").allTextContents();
const edgesIn = async (page) => (await page.locator(".graph svg").getAttribute("aria-label")).split("; ").sort();

test("run --console shows members, misses, dead letters and a rejected version", async () => {
  const job = new Deployment(JOB, FILES);
  await createTopic(job.topic, 2);
  await produce(job.topic, ['"SJC"', '"sjc"']);
  const run = job.start(["run", job.job, "--console"], {
    ...ANY_PORT,
    SIDESTREAM_OPERATOR_SAMPLE_MISSED_KEYS: "airports",
  });
  const page = await openTab(browser, await consoleUrlOf(run));
  await page.getByText("has 1 dead letter.").waitFor();
  await page.getByText("in 4 subtasks").waitFor();
  expect(await edgesIn(page)).toEqual([
    `operator count to topic ${job.topic}-out`,
    "operator locate to operator count",
    `topic ${job.topic} to operator locate`,
  ]);
  await job.start(["artifact", "publish", job.job, "airports", "v2.csv"]).done;
  await page.getByRole("link", { name: "See what changed" }).click();
  await page.getByText("1 added").waitFor();
  expect((await problemsIn(page))[0]).toMatch(/rejected.*v2 was rejected, so v1 stays current.*a bad airport/);

  await page.getByRole("link", { name: "sjc", exact: true }).click();
  await page.getByText('Version 1 of "airports" has no row for "sjc". It has "SJC"').waitFor();
  expect(await problemsIn(page)).toContainEqual(expect.stringMatching(/^misses.*lookups in locate/));

  await page.locator("summary", { hasText: "locate" }).first().click();
  await until(async () => (await cellsOf(page, "Subtasks")).length > 0);
  expect((await cellsOf(page, "Subtasks")).map((cells) => cells.slice(0, 3))).toEqual([
    ["0", "127.0.0.1", "airports v1"],
    ["1", "127.0.0.1", "airports v1"],
  ]);
  await produce(job.topic, ['"<i>"']);
  await page.getByText("has 2 dead letters.").waitFor();
  expect(await page.locator("#dead-letters details").first().textContent()).toContain('value"<i>"');
  await succeed(job.start(["dead-letters", "drop", job.name]));
  await page.getByText("has 1 dead letter.").waitFor();
  expect(page.faults).toEqual([]);
  expect((await run.kill()).code).toBe(0);
});

test("a deployed console waits for its job, draws its graph from Kafka alone, and says when Kafka is away", async () => {
  const job = new Deployment(JOB, FILES);
  const proxy = await startKafkaProxy(brokers());
  try {
    const service = job.start(["console", job.name], {
      ...ANY_PORT,
      SIDESTREAM_BROKERS: proxy.address,
      SIDESTREAM_HTTP_LISTEN: "127.0.0.1:0",
      SIDESTREAM_KAFKA_RETRY_TIMEOUT_MS: "2000",
    });
    const page = await openTab(browser, await consoleUrlOf(service));
    await page.getByText(`No job named "${job.name}" has been submitted`).waitFor();
    expect((await probe(service, "/readyz")).ok).toBe(true);
    await createTopic(job.topic, 1);
    await produce(job.topic, ["1", "2", "3"]);
    await job.submit();
    await page.getByText("has no members, and is 3 behind.").waitFor();
    expect(await edgesIn(page)).toEqual([
      `operator count to topic ${job.topic}-out`,
      "operator locate to operator count",
      `topic ${job.topic} to operator locate`,
    ]);

    proxy.cut();
    await page.getByText("The figures below are from").waitFor();
    expect(await page.locator("header").textContent()).toContain("Not live");
    await service.until(({ stderr }) => stderr.split("The console will keep trying").length > 2);
    await produce(job.topic, ["4"]);
    proxy.mend();
    await page.getByText("has no members, and is 4 behind.").waitFor();
    await page.getByText("Live", { exact: true }).waitFor();
    proxy.cut();
    expect((await service.kill()).code).toBe(0);
  } finally {
    await proxy.close();
  }
});

test("at a terminal, a name that no job has is an error", async () => {
  const job = new Deployment();
  const { code, stderr } = await job.start(["console", job.name], ANY_PORT).done;
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(`No job named "${job.name}"`) });
});
