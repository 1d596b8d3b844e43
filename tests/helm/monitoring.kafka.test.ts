// A job's real services, watched by a real Prometheus with the chart's alerts and queries, and by the chart's console.
import { join } from "node:path";
import { decodeSecret, environmentOf, podOf, render } from "../support/chart";
import { Deployment, logged, probe, scrape } from "../support/deployment";
import { MINIMAL } from "../support/helm-values";
import { brokers, createTopic, produce } from "../support/kafka";
import { startProcess, succeed, until } from "../support/processes";
import { scratchFolder, writeFiles } from "../support/scratch";
import { FIRST_RUN_MS, helmCommand, prometheusCommands } from "../support/tools";

const BODY = `env.registerTable("cities.csv", "cities", { key: "id", checks: { minRows: 2 } });
  env.registerTopicTable(TOPIC + "-rows", "rows");
  env.fromTopic(TOPIC).map(class extends RichMapFunction {
    open() { if (this.getRuntimeContext().getTable("cities").get("a").city === "bad") throw new Error("no city"); }
    map(id) { return this.getRuntimeContext().getTable("cities").get(id).city + this.getRuntimeContext().getTable("rows").has(id); }
  }).name("locate").onError("dead-letter").print();`;
const FILES = {
  "cities.csv": "id,city\na,Oslo\nb,Rome\n",
  "cut.csv": "id,city\na,Oslo\n",
  "bad.csv": "id,city\na,bad\nb,\n",
};
const VALUES = {
  console: { enabled: true },
  grafanaDashboard: { enabled: true },
  prometheusRule: { enabled: true, refused: { for: "0s" }, stale: { maxAgeSeconds: { cities: 1 }, for: "0s" } },
};
const LISTEN = { SIDESTREAM_HTTP_LISTEN: "127.0.0.1:0" };
let commands;

beforeAll(async () => {
  [commands] = await Promise.all([prometheusCommands(), helmCommand()]);
}, FIRST_RUN_MS);

/** Scrapes each service with the labels that a ServiceMonitor would give it. Returns a function that runs a query. */
async function startPrometheus(rules, services) {
  const targetOf = async ([service, process]) => {
    const { url } = await process.until(() => logged(process, "Serving probes and metrics")[0]);
    return { targets: [new URL(url).host], labels: { namespace: "jobs", service } };
  };
  const config = {
    global: { scrape_interval: "250ms", scrape_timeout: "250ms", evaluation_interval: "500ms" },
    rule_files: ["rules.yaml"],
    scrape_configs: [{ job_name: "test", static_configs: await Promise.all(services.map(targetOf)) }],
  };
  const cwd = scratchFolder({ "prometheus.yml": JSON.stringify(config), "rules.yaml": JSON.stringify(rules) });
  const flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0"];
  const server = startProcess(commands.prometheus, flags, { cwd });
  await server.until(({ stderr }) => stderr.includes("ready to receive web requests"));
  const [, address] = await server.until(({ stderr }) => /Listening on.* address=(\S+:[1-9]\d*)/.exec(stderr));
  return async (query) => {
    const answer = await (await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)).json();
    if (answer.status !== "success") throw new Error(`${query}: ${answer.error}`);
    return answer.data.result;
  };
}

/** Runs the console's container as a process, with loopback in place of the pod's addresses. */
async function startConsole(release, job) {
  const [container] = podOf(release.of("Deployment", "console")).spec.containers;
  const env = environmentOf(container, (name) => decodeSecret(release.named("Secret", name)));
  const folder = writeFiles(scratchFolder(), release.of("ConfigMap", "settings").data);
  const args = container.args.map((arg) =>
    arg.replace(/=:\d+$/, "=127.0.0.1:0").replace("/var/cache/sidestream", join(folder, "cache")),
  );
  const service = job.start(args, { ...env, SIDESTREAM_CONFIG: join(folder, "settings.json") });
  await service.until(async () => (await probe(service, "/readyz")).ok);
  const probes = logged(service, "Serving probes and metrics")[0].url;
  const url = service.stderr.match(/http:\/\/127\.0\.0\.1:\d+/g).find((one) => one !== probes);
  return (token = env.SIDESTREAM_CONSOLE_TOKEN) =>
    fetch(`${url}/api/overview`, { headers: { authorization: `Bearer ${token}` } });
}

test("every metric and label that the alerts and the dashboard use is exported, and the console shows the misses", async () => {
  const job = new Deployment(BODY, { ...FILES, "package-lock.json": "{}" });
  await Promise.all([createTopic(job.topic, 2), createTopic(`${job.topic}-rows`, 1)]);
  const [planned] = await Promise.all([succeed(job.start(["plan", "job.mjs", "--helm"])), job.submit()]);
  const release = await render([planned.stdout, MINIMAL, VALUES, { kafka: { brokers: brokers() } }]);
  const rules = release.all("PrometheusRule")[0].spec;
  const cache = await job.nodeCache(undefined, LISTEN);
  const sidecar = job.sidecar(cache.url, { env: LISTEN });
  const env = { ...LISTEN, SIDESTREAM_THREADS: "2", SIDESTREAM_OPERATOR_SAMPLE_MISSED_KEYS: "cities" };
  const operator = job.operator("locate", { env });
  const services = [
    ["demo-node-cache", cache],
    ["demo-op-locate", sidecar],
    ["demo-op-locate", operator],
  ];
  const [query, overview] = await Promise.all([startPrometheus(rules, services), startConsole(release, job)]);

  const thread = 'sidestream_table_misses_total{operator="locate",table="rows",thread="1"}';
  await operator.until(async () => (await scrape(operator))[thread] === 0);
  await until(
    async () =>
      (await query('sidestream_lag_records{thread="1"}')).length === 1 &&
      (await query("sidestream_lag_records")).length === 2,
  );
  for (const partition of ["0", "1"])
    await produce(job.topic, ['"a"', '"b"', '"a"', `"personal-${partition}"`], ["-p", partition]);
  const misses = 'sum(sidestream_table_misses_total{table="cities"})';
  await until(async () => (await query(misses))[0].value[1] === "2");

  expect((await overview("wrong")).status).toBe(401);
  await until(async () =>
    /(personal-\d.*){2}/.test(JSON.stringify((await (await overview()).json()).reading?.lookups)),
  );
  expect((await probe(operator, "/metrics")).text).not.toContain("personal");

  for (const file of ["bad.csv", "cut.csv"])
    expect((await job.start(["artifact", "publish", "job.mjs", "cities", file]).done).code).toBe(1);
  const firing = async () => (await query('ALERTS{alertstate="firing"}')).map(({ metric }) => metric.alertname);
  const expected = ["SidestreamVersionHeldBack", "SidestreamVersionOverdue", "SidestreamVersionRejected"];
  await until(
    async () => (await firing()).filter((name) => expected.includes(name)).length === 3,
    "the alerts to fire",
  );

  // Each metric is read by an aggregation, which names the labels that the metric must have.
  for (const { expr } of rules.groups[0].rules) {
    const reads = [...expr.matchAll(/by \(([^)]*)\) \((?:\w+\()?(sidestream_\w+\{[^}]*\})/g)];
    expect(reads).toHaveLength(expr.match(/sidestream_/g).length);
    for (const [, labels, selector] of reads) {
      const hasLabels = ({ metric }) => labels.split(", ").every((label) => label in metric);
      await until(async () => (await query(selector)).some(hasLabels), `${selector} with ${labels}`, 20_000);
    }
  }
  const { panels } = JSON.parse(Object.values(release.of("ConfigMap", "dashboard").data)[0]);
  expect(panels).toHaveLength(10);
  for (const { expr, legendFormat } of panels.flatMap(({ targets }) => targets)) {
    const isDrawn = ({ metric, value }) =>
      value[1] !== "NaN" && [...legendFormat.matchAll(/\{\{(\w+)\}\}/g)].every(([, label]) => label in metric);
    await until(async () => (await query(expr.replaceAll("$__rate_interval", "5m"))).some(isDrawn), expr, 20_000);
  }
});
