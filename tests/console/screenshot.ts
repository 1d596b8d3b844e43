// Makes docs/console.png from a job that really runs: `npm run -s build && npx jiti tests/console/screenshot.ts`.
// Given a folder, it writes whole pages there instead, in light and dark and for a narrow screen.
// It starts a Kafka unless TEST_BROKERS names one.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { ANY_PORT, cellsOf, consoleUrlOf, launchChromium, openTab } from "../support/browser";
import { brokers, createTopic, startKafka } from "../support/kafka";
import { killLeftovers, ROOT, sidestream, until } from "../support/processes";
import { jobText, removeScratch, scratchProject, uniqueName } from "../support/scratch";

const DATA = join(ROOT, "node_modules", "vega-datasets", "data");
const AIRPORTS = readFileSync(join(DATA, "airports.csv"), "utf8");
const FLIGHTS = JSON.parse(readFileSync(join(DATA, "flights-20k.json"), "utf8"));

const jobOf = (name) =>
  jobText(
    name,
    `const checks = { minRows: 100, maxShrink: 0.2, sameColumns: true };
    const airports = env.registerTable("airports.csv", "airports", { key: "iata", watch: 200, checks });
    env.fromTopic("${name}")
      .map((flight, context) => ({ ...flight, city: context.getTable(airports).get(flight.origin)?.city })).name("locate")
      .keyBy(({ city }) => city ?? "unknown")
      .map((flight) => ({ ...flight, late: flight.delay >= 15 })).name("mark-late")
      .toTopic("${name}-enriched");`,
  );

async function feed(topic) {
  const kafka = new Kafka({ brokers: [brokers()], logLevel: logLevel.NOTHING });
  const producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  let next = 0;
  const flight = () => ({ value: JSON.stringify(FLIGHTS[next++ % FLIGHTS.length]) });
  const timer = setInterval(() => producer.send({ topic, messages: Array.from({ length: 250 }, flight) }), 200);
  return () => clearInterval(timer);
}

async function photograph(browser, name, folder) {
  const project = scratchProject({ "job.mjs": jobOf(name), "airports.csv": AIRPORTS });
  await createTopic(name, 4);
  const run = sidestream(["run", "job.mjs", "--console", "--brokers", brokers(), "--replicas", "2"], {
    cwd: project,
    env: { ...ANY_PORT, SIDESTREAM_OPERATOR_SAMPLE_MISSED_KEYS: "airports" },
  });
  const stopFeeding = await feed(name);
  const url = `${await consoleUrlOf(run)}/?artifact=airports&key=SJC&from=1&to=2`;
  const page = await openTab(browser, url, { viewport: { width: 1180, height: 800 } });
  const replace = (content) => {
    writeFileSync(join(project, "next"), content);
    renameSync(join(project, "next"), join(project, "airports.csv"));
  };
  await page.getByText("in 8 subtasks").waitFor();
  const second = AIRPORTS.replace(/^(SJC,[^,]*),San Jose,/m, "$1,San Juan,").replace(/^ANC,.*\n/m, "");
  replace(second);
  await until(async () => /^current in/.test((await cellsOf(page, "Versions")).find(([v]) => v === "v2")?.[1]));
  replace(`${second.split("\n").slice(0, 151).join("\n")}\n`);
  await page.getByText("See what changed").waitFor();
  await page.getByRole("link", { name: "ANC" }).first().waitFor();
  await until(async () =>
    (await page.locator(".operator dd").allTextContents()).every((text, at) => at % 3 || text === "2"),
  );
  await page.reload();
  await page.locator('#lookup [aria-busy="false"]').waitFor();
  await page.getByText("1 changed").waitFor();
  const looks = folder
    ? [
        ["light", 1180],
        ["dark", 1180],
        ["light", 390],
      ]
    : [["light", 1180]];
  for (const [colorScheme, width] of looks) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    const path = folder ? join(folder, `${colorScheme}-${width}.png`) : join(ROOT, "docs", "console.png");
    const { y } = await page.locator("#dead-letters").boundingBox();
    await page.screenshot({ path, fullPage: true, clip: folder ? undefined : { x: 0, y: 0, width, height: y - 4 } });
  }
  stopFeeding();
}

async function main(folder) {
  const own = brokers() ? undefined : await startKafka();
  process.env.TEST_BROKERS ??= own.address;
  const browser = await launchChromium();
  await photograph(browser, own ? "flights" : uniqueName("flights"), folder).catch((error) => {
    console.error(error);
    process.exitCode = 1;
  });
  await browser.close();
  await killLeftovers();
  await own?.stop();
  removeScratch();
  process.exit();
}

void main(process.argv[2]);
