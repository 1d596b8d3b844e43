// The chart's alerts, run by Prometheus's own promtool on made-up series. monitoring.kafka.test.ts checks the names.
import { render } from "../support/chart";
import { EVERY_KIND, MINIMAL, planValues } from "../support/helm-values";
import { scratchFolder } from "../support/scratch";
import { FIRST_RUN_MS, helmCommand, prometheusCommands, run } from "../support/tools";

const ODD_NAME = 'a "b" \\ <é>';
const OPERATORS = ["rates", "broadcast-table", "ticks", "publish", "price", "total"];
let job, promtool, usual;

const rulesWith = async (prometheusRule, values = {}) =>
  (await render([job, MINIMAL, { prometheusRule: { enabled: true, ...prometheusRule }, ...values }])).all(
    "PrometheusRule",
  )[0].spec;

beforeAll(async () => {
  [job, { promtool }] = await Promise.all([planValues(EVERY_KIND), prometheusCommands(), helmCommand()]);
  usual = await rulesWith({ stale: { maxAgeSeconds: { zones: 3_600, [ODD_NAME]: 7_200 } } });
}, FIRST_RUN_MS);

/** A series with a sample each minute, as the ServiceMonitor labels it. */
function series(name, labels, values) {
  const all = Object.entries({ namespace: "jobs", service: "demo-op-price", ...labels });
  return { series: `sidestream_${name}{${all.map(([key, text]) => `${key}=${JSON.stringify(text)}`)}}`, values };
}

/** `firing` maps a minute to the labels of the instances of `alert` that fire then. */
async function expectFiring(alert, input, firing, rules = usual) {
  const checks = Object.entries(firing).map(([minute, instances]) => ({
    expr: `count without (alertname, alertstate, namespace, severity, sidestream_job) (ALERTS{alertname="${alert}",alertstate="firing"})`,
    eval_time: `${minute}m`,
    exp_samples: instances.map((labels) => ({ labels: `{${labels}}`, value: 1 })),
  }));
  // The other alerts would only slow the test down.
  const groups = rules.groups.map((group) => ({ ...group, rules: group.rules.filter((rule) => rule.alert === alert) }));
  expect(groups[0].rules).toHaveLength(1);
  await testRules({ groups }, { input_series: input, promql_expr_test: checks });
}

function testRules(rules, test) {
  const tests = { rule_files: ["rules.yaml"], tests: [{ interval: "1m", ...test }] };
  const cwd = scratchFolder({ "rules.yaml": JSON.stringify(rules), "tests.yaml": JSON.stringify(tests) });
  return run(promtool, ["test", "rules", "tests.yaml"], { cwd });
}

const lag = (partition, values, labels = {}) =>
  series("lag_records", { operator: "price", partition, ...labels }, values);

test("lag counts when it lasts, over an operator's partitions, once each, and only in this release", async () => {
  const input = [
    lag("0", "60000x40"),
    lag("0", "60000x40", { pod: "other" }),
    lag("1", "0x4 60000x3 0x5 60000x15 0x10"),
    lag("2", "900000x40", { namespace: "staging" }),
    lag("3", "900000x40", { service: "demo-op-price-2" }),
  ];
  await expectFiring("SidestreamLag", input, { 14: [], 24: [], 26: ['operator="price"'], 33: [] });
});

test("an operator whose pods are gone is absent, unless it was scaled to zero", async () => {
  const input = OPERATORS.map((operator) =>
    series("errors_total", { operator }, operator === "total" ? "0x5 stale" : "0x30"),
  );
  await expectFiring("SidestreamOperatorAbsent", input, { 12: [], 20: ['operator="total"'] });
  await expectFiring(
    "SidestreamOperatorAbsent",
    input,
    { 20: [] },
    await rulesWith({}, { operators: { total: { replicas: 0 } } }),
  );
});

test("a version is overdue by its artifact's own limit, until a newer one is in service", async () => {
  const age = (artifact, values, labels = {}) => series("artifact_age_seconds", { artifact, ...labels }, values);
  const input = [
    age("zones", "3000+60x40 0+60x60"),
    age("zones", "3000+60x100", { operator: "ticks" }),
    age(ODD_NAME, "3000+60x100"),
    age("static", "900000+60x100"),
  ];
  const odd = `artifact=${JSON.stringify(ODD_NAME)}`;
  await expectFiring("SidestreamVersionOverdue", input, { 20: [], 30: ['artifact="zones"'], 45: [], 90: [odd] });
  await expectFiring("SidestreamArtifactAbsent", input.slice(0, 1), { 20: [odd] });
});

test("a pod that stays on an old version is behind, but not a custom source, nor one that follows a busy source", async () => {
  const version = (artifact, labels, values) => series("artifact_version", { artifact, ...labels }, values);
  const input = [
    version("zones", {}, "1x4 2x40"),
    version("zones", { operator: "price", pod: "a" }, "1x4 2x40"),
    version("zones", { operator: "price", pod: "b" }, "1x29 2x15"),
    version("zones", { operator: "total" }, "1x5 2x40"),
    version("zones", { operator: "ticks" }, "1x45"),
    version("busy", {}, "2+5x45"),
    version("busy", { operator: "price" }, "1+5x45"),
  ];
  await expectFiring("SidestreamVersionBehind", input, { 15: [], 25: ['artifact="zones",operator="price"'], 31: [] });
});

test("errors that go on raise an alert, and a single one does not", async () => {
  const errors = (artifact, values) =>
    series("artifact_errors_total", { artifact, service: "demo-node-cache" }, values);
  await expectFiring("SidestreamArtifactErrors", [errors("zones", "1+2x30"), errors("once", "1x5 2x25")], {
    10: [],
    18: ['artifact="zones"'],
  });
});

test.each([
  ["SidestreamVersionHeldBack", "artifact_held_back"],
  ["SidestreamVersionRejected", "artifact_rejected"],
])("%s fires once for all node caches, until a good version follows", async (alert, gauge) => {
  const input = ["a", "b"].map((pod) =>
    series(gauge, { artifact: "zones", service: "demo-node-cache", pod }, "0x4 1x5 0x5"),
  );
  await expectFiring(alert, input, { 4: [], 7: ['artifact="zones"'], 12: [] });
});

describe("misses", () => {
  /** Each phase is its minutes, and the hits and misses in each of them. */
  function lookups(table, ...phases) {
    return ["hits", "misses"].map((name, index) => {
      let total = 0;
      const values = phases.flatMap(([minutes, ...counts]) =>
        Array.from({ length: minutes }, () => (total += counts[index])),
      );
      return series(`table_${name}_total`, { operator: "price", table }, values.join(" "));
    });
  }
  const CUT = lookups("cut", [60, 980, 20], [120, 50, 950], [20, 980, 20]);

  test("jump when a table is cut, and the alert lasts until the table is mended", async () => {
    const input = [
      ...CUT,
      ...lookups("blocklist", [200, 10, 990]),
      ...lookups("slightly", [60, 980, 20], [140, 920, 80]),
      ...lookups("rare", [60, 5, 0], [140, 0, 5]),
      ...lookups("unused", [200, 0, 0]),
    ];
    const cut = ['operator="price",table="cut"'];
    await expectFiring("SidestreamMissesJumped", input, { 59: [], 62: [], 68: cut, 175: cut, 190: [] });
  });

  test("are compared with those from before a quiet night", async () => {
    const input = lookups("daily", [30, 980, 20], [600, 0, 0], [20, 50, 950]);
    await expectFiring("SidestreamMissesJumped", input, { 620: [], 640: ['operator="price",table="daily"'] });
  });

  test("are reported in words, with the job's labels", async () => {
    const summary = "In the operator price, 95% of the lookups in cut miss, which is far more than before.";
    const labels = {
      operator: "price",
      table: "cut",
      namespace: "jobs",
      sidestream_job: "orders",
      severity: "warning",
    };
    const exp_alerts = [{ exp_labels: labels, exp_annotations: { summary } }];
    await testRules(usual, {
      input_series: CUT,
      alert_rule_test: [{ eval_time: "70m", alertname: "SidestreamMissesJumped", exp_alerts }],
    });
  });
});

test("the values set the thresholds and the selector, and leave alerts out", async () => {
  const rule = { lag: { records: 2_000_000, for: "1m" }, disabled: ["SidestreamMissesJumped"] };
  const rules = await rulesWith(rule, { metricsSelector: 'team="data", job=~"orders.*"' });
  const input = [
    lag("0", "2000000x4 2000001x5", { namespace: "any", team: "data", job: "orders-1" }),
    lag("1", "5x10"),
  ];
  await expectFiring("SidestreamLag", input, { 4: [], 7: ['operator="price"'] }, rules);
  expect(JSON.stringify(rules)).not.toContain("SidestreamMissesJumped");
});

test("promtool accepts every rule and summary, and refuses a wrong expectation", async () => {
  const { stdout } = await run(promtool, ["check", "rules", "rules.yaml"], {
    cwd: scratchFolder({ "rules.yaml": JSON.stringify(usual) }),
  });
  expect(stdout).toContain("9 rules found");
  await expect(expectFiring("SidestreamLag", [lag("0", "900000x20")], { 15: [] })).rejects.toThrow("FAILED");
});
