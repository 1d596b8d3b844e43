import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { CHART, decodeSecret, namesOf, partOf, podOf, render } from "../support/chart";
import { EVERY_KIND, MINIMAL, planValues } from "../support/helm-values";
import { startOrigin } from "../support/origin";
import { hasCommit, RELEASES } from "../support/release";
import { scratchFolder, writeFiles } from "../support/scratch";
import { FIRST_RUN_MS, helmCommand, run } from "../support/tools";

let job;
const renderJob = (...values) => render([job, MINIMAL, ...values]);

beforeAll(async () => {
  [job] = await Promise.all([planValues(EVERY_KIND), helmCommand()]);
}, FIRST_RUN_MS);

describe("an upgrade", () => {
  const OWN_TOKEN = { nodeCache: { token: { existingSecret: "token" } } };
  const jobName = (release) => release.of("Job", "submit").metadata.name;

  test("renders the same again when the token is one's own, as GitOps needs", async () => {
    const [one, two] = await Promise.all([renderJob(OWN_TOKEN), renderJob(OWN_TOKEN)]);
    expect(two.text).toBe(one.text);
    expect(one.all("Secret")).toEqual([]);
  });

  test("never changes a Job: whatever differs, submit gets a new name, and it is no hook", async () => {
    const changes = [{}, { image: { tag: "2" } }, { settings: { log: { level: "warn" } } }, { jobEnv: { A: "b" } }];
    const releases = await Promise.all(changes.map((change) => renderJob(change)));
    expect(new Set(releases.map(jobName)).size).toBe(changes.length);
    expect(releases[0].of("Job", "submit").metadata.annotations).toBeUndefined();
  });

  test("replaces the pods when a setting changes", async () => {
    const [before, after] = await Promise.all([
      renderJob(OWN_TOKEN),
      renderJob(OWN_TOKEN, { settings: { log: { level: "warn" } } }),
    ]);
    const unchanged = after.pods.filter((pod, index) => JSON.stringify(pod) === JSON.stringify(before.pods[index]));
    expect(unchanged.map(partOf)).toEqual(["test"]);
  });

  test("keeps the token that the cluster has, and with it the pods", async () => {
    const withConsole = { console: { enabled: true } };
    const installed = await renderJob(withConsole);
    const secret = installed.of("Secret", "node-cache");
    const server = await startApiServer(installed.objects);
    const kubeconfig = {
      "current-context": "test",
      contexts: [{ name: "test", context: { cluster: "test" } }],
      clusters: [{ name: "test", cluster: { server } }],
    };
    const flags = ["--is-upgrade", "--dry-run=server", "--disable-openapi-validation"];
    const upgraded = await render([job, MINIMAL, withConsole], { flags, kubeconfig });
    expect(upgraded.all("Secret")).toEqual(installed.all("Secret"));
    expect(decodeSecret(installed.of("Secret", "console")).token).not.toBe(decodeSecret(secret).token);
    expect(upgraded.pods).toEqual(installed.pods);

    const other = await renderJob();
    expect(decodeSecret(other.of("Secret", "node-cache")).token).not.toBe(decodeSecret(secret).token);
    expect(podOf(other.of("DaemonSet", "node-cache"))).not.toEqual(podOf(installed.of("DaemonSet", "node-cache")));
  });
});

// With --reuse-values, Helm renders the new templates with the old chart's values.yaml in place of the new one.
(hasCommit(RELEASES[1]) ? describe : describe.skip)("with the values of the first release", () => {
  const renderReusing = async (...values) => {
    const { stdout } = await run("git", ["show", `${RELEASES[1]}:helm/sidestream/values.yaml`]);
    const chart = scratchFolder();
    cpSync(CHART, chart, { recursive: true });
    return render([job, MINIMAL, ...values], { chart: writeFiles(chart, { "values.yaml": stdout }) });
  };
  const added = ({ objects }) => objects.filter(({ metadata }) => /-(console|alerts|dashboard)$/.test(metadata.name));

  test("the chart renders, and adds nothing", async () => {
    const release = await renderReusing();
    expect([release.all("Deployment").length, added(release)]).toEqual([6, []]);
  });

  test("the console, the alerts and the dashboard can be turned on, and get their defaults", async () => {
    const values = {
      console: { enabled: true, token: { existingSecret: "token" } },
      prometheusRule: { enabled: true, lag: { records: 0 } },
      grafanaDashboard: { enabled: true, labels: { team: "data" } },
    };
    const [reusing, fresh] = await Promise.all([renderReusing(values), renderJob(values)]);
    expect(added(reusing)).toHaveLength(4);
    expect(added(reusing)).toEqual(added(fresh));
  });
});

test("the defaults that --reuse-values falls back on are those of values.yaml", () => {
  const read = (file) => parse(readFileSync(join(CHART, file), "utf8"));
  const { console, grafanaDashboard, prometheusRule } = read("values.yaml");
  expect(read("files/added-values.yaml")).toEqual({ console, grafanaDashboard, prometheusRule });
});

/** As much of an API server as helm needs to look these objects up. */
async function startApiServer(objects) {
  const answers = { "/version": { major: "1", minor: "29", gitVersion: "v1.29.0" }, "/api": { versions: ["v1"] } };
  const groups = new Map();
  for (const object of objects) {
    const { apiVersion, kind, metadata } = object;
    const [name, version] = apiVersion.split("/");
    const base = version ? `/apis/${apiVersion}` : "/api/v1";
    const plural = `${kind.toLowerCase().replace(/y$/, "ie")}s`;
    if (version) groups.set(name, { name, versions: [{ groupVersion: apiVersion, version }] });
    answers[base] ??= { groupVersion: apiVersion, resources: [] };
    if (!namesOf(answers[base].resources).includes(plural))
      answers[base].resources.push({ name: plural, kind, namespaced: true });
    answers[`${base}/namespaces/${metadata.namespace}/${plural}/${metadata.name}`] = object;
  }
  answers["/apis"] = { groups: [...groups.values()] };
  const { url } = await startOrigin((request, response) => {
    const answer = answers[request.url.split("?")[0]];
    response.writeHead(answer ? 200 : 404, { "content-type": "application/json" }).end(JSON.stringify(answer));
  });
  return url;
}
