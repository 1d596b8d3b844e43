import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadConfig, SETTINGS } from "@sidestream/config";
import { parse } from "yaml";
import {
  CHART,
  containersOf,
  decodeSecret,
  environmentOf,
  expand,
  helm,
  podOf,
  render,
  selects,
} from "./support/chart";
import { ALL_OFF, ALL_ON, DEV_KAFKA, EVERY_KIND, MINIMAL, planValues, SECURE_KAFKA } from "./support/helm-values";
import { startOrigin } from "./support/origin";
import { ROOT, sidestream, succeed } from "./support/processes";
import { jobText, scratchFolder, scratchProject } from "./support/scratch";
import { helmCommand } from "./support/tools";

const FIRST_RUN_MS = 600_000;

let job;
const renderJob = (...values) => render([job, MINIMAL, ...values]);
const specOf = (release, kind, part) => podOf(release.of(kind, part)).spec;
const partOf = ({ metadata: { labels } }) => labels["sidestream/operator"] ?? labels["app.kubernetes.io/component"];
const byPart = (objects, pick) => Object.fromEntries(objects.map((object) => [partOf(object), pick(object)]));
const namesOf = (items = []) => items.map(({ name }) => name);

beforeAll(async () => {
  [job] = await Promise.all([planValues(EVERY_KIND), helmCommand()]);
}, FIRST_RUN_MS);

describe("plan --helm", () => {
  test("prints nothing of a file's address, which may hold secrets", () => {
    expect(parse(job).job.name).toBe("orders");
    expect(job).not.toMatch(/hunter|origin\.example/);
  });

  test("gives the job's path within its project, from whichever folder it is run", async () => {
    const text = jobText("nested", "env.fromElements(1).print();");
    const project = scratchProject({ "package-lock.json": "{}", "src/jobs/job.mjs": text });
    const { stdout } = await succeed(sidestream(["plan", "jobs/job.mjs", "--helm"], { cwd: join(project, "src") }));
    expect(parse(stdout).job.file).toBe("./src/jobs/job.mjs");
  });

  test("refuses a job that is in no project", async () => {
    const cwd = scratchProject({ "job.mjs": jobText("loose", "env.fromElements(1).print();") });
    await expect(succeed(sidestream(["plan", "job.mjs", "--helm"], { cwd }))).rejects.toThrow(
      "has a package-lock.json",
    );
  });
});

test("the node cache is given the job and its variables only if the job watches a source", async () => {
  const watching = await planValues(
    'env.registerCachedFile("a.txt", "a", { watch: true }); env.fromTopic("t").map(String).print();',
  );
  const nodeCacheOf = async (planned) =>
    specOf(await render([planned, MINIMAL, { jobEnv: { URL: "x" } }]), "DaemonSet", "node-cache").containers[0];
  const [given, plain] = [await nodeCacheOf(watching), await nodeCacheOf(job)];
  expect([given.args[1], namesOf(given.env).includes("URL")]).toEqual(["./job.mjs", true]);
  expect([plain.args.includes("./job.mjs"), namesOf(plain.env).includes("URL")]).toEqual([false, false]);
});

describe("operators", () => {
  test("have their stated parallelism as replicas, and a custom source never has two pods in a rollout", async () => {
    const deployments = (await renderJob()).all("Deployment");
    expect(byPart(deployments, ({ spec }) => [spec.replicas, spec.strategy.type])).toEqual({
      rates: [1, "RollingUpdate"],
      "broadcast-table": [1, "RollingUpdate"],
      ticks: [1, "Recreate"],
      publish: [1, "RollingUpdate"],
      price: [1, "RollingUpdate"],
      total: [3, "RollingUpdate"],
    });
  });

  test("take their own values over the defaults, even zero and false", async () => {
    const own = { replicas: 0, resources: { limits: { memory: "4Gi" } }, disruptionBudget: { enabled: false } };
    const release = await renderJob({ operators: { total: own } });
    expect(release.of("Deployment", "total").spec.replicas).toBe(0);
    expect(release.of("PodDisruptionBudget", "total")).toBeUndefined();
    const [total, price] = ["total", "price"].map(
      (name) => specOf(release, "Deployment", name).containers[0].resources,
    );
    expect(total).toEqual({ ...price, limits: { memory: "4Gi" } });
    expect(price.limits).not.toEqual(total.limits);
  });

  test("get a warning where only the topic knows how many replicas are of use", async () => {
    const notes = await helm(
      ["install", "demo", CHART, "--dry-run=client"],
      [job, MINIMAL, { operators: { price: { replicas: 8 } } }],
    );
    expect(notes).toContain('WARNING: "price" has 8 replicas. If the topic "orders" has fewer partitions');
  });

  test("are selected by their own Deployment, Service and disruption budget, and by no other", async () => {
    const release = await renderJob(DEV_KAFKA, { podLabels: { "app.kubernetes.io/component": "mine" } });
    const selecting = release.objects.filter(({ spec }) => spec?.selector);
    expect(selecting.length).toBeGreaterThan(release.pods.length);
    for (const object of selecting) {
      const selector = object.spec.selector.matchLabels ?? object.spec.selector;
      expect(release.pods.filter((pod) => selects(selector, pod)).map(partOf)).toEqual([partOf(object)]);
    }
  });

  test("have time to shut down before they are killed", async () => {
    const release = await renderJob({ settings: { shutdownTimeoutMs: 1_200_000 } });
    expect(specOf(release, "Deployment", "price").terminationGracePeriodSeconds).toBe(1_210);
  });

  test("have no sidecar, and the job no node cache, if nothing reads reference data", async () => {
    const release = await render([await planValues('env.fromTopic("in").map(String).toTopic("out");'), MINIMAL]);
    expect(release.pods.flatMap((pod) => namesOf(containersOf(pod))).sort()).toEqual(["operator", "submit", "test"]);
  });

  test("are scaled by KEDA within their parallelism, unless they are bounded or a custom source", async () => {
    const release = await renderJob(ALL_ON);
    expect(byPart(release.all("ScaledObject"), ({ spec }) => spec.maxReplicaCount)).toEqual({
      publish: 1,
      price: 16,
      total: 3,
    });
    const { scaleTargetRef, triggers } = release.of("ScaledObject", "total").spec;
    expect(release.named("Deployment", scaleTargetRef.name).spec).not.toHaveProperty("replicas");
    expect(triggers[0].metadata).toMatchObject({
      consumerGroup: "sidestream.orders.total",
      topic: "sidestream.orders.total.input",
      lagThreshold: "2000000",
      sasl: "scram_sha512",
      tls: "enable",
    });
    const { secretTargetRef } = release.named("TriggerAuthentication", triggers[0].authenticationRef.name).spec;
    expect(secretTargetRef.map(({ parameter, name, key }) => `${parameter}=${name}/${key}`)).toEqual([
      "username=user/username",
      "password=user/password",
      "ca=ca/ca.crt",
      "cert=client/tls.crt",
      "key=client/tls.key",
      "keyPassword=client/passphrase",
    ]);
  });
});

describe("the node cache", () => {
  test("may run wherever an operator with a sidecar may", async () => {
    const gpu = { key: "gpu", operator: "Exists" };
    const shared = specOf(await renderJob(ALL_ON), "DaemonSet", "node-cache");
    const { nodeSelector, tolerations, affinity } = ALL_ON.operatorDefaults;
    expect(shared).toMatchObject({ nodeSelector, tolerations, affinity });

    const elsewhere = structuredClone(affinity);
    elsewhere.nodeAffinity.requiredDuringSchedulingIgnoredDuringExecution.nodeSelectorTerms[0].matchExpressions[0].key =
      "gpu";
    const release = await renderJob(ALL_ON, {
      operatorDefaults: { nodeSelector: { os: "linux" } },
      operators: { price: { tolerations: [gpu], nodeSelector: { pool: "gpu", model: "large" }, affinity: elsewhere } },
    });
    const spec = specOf(release, "DaemonSet", "node-cache");
    expect(new Set(spec.tolerations)).toEqual(new Set([...tolerations, gpu]));
    expect([spec.nodeSelector, spec.affinity]).toEqual([{ os: "linux" }, undefined]);
  });

  test("lets only operator pods ask for artifacts", async () => {
    const release = await renderJob();
    const { containerPort } = specOf(release, "DaemonSet", "node-cache").containers[0].ports[0];
    const { podSelector, ingress } = release.of("NetworkPolicy", "node-cache").spec;
    const picked = ({ matchLabels }) => release.pods.filter((pod) => selects(matchLabels, pod)).map(partOf);
    const rules = ingress.filter(({ ports }) => ports.some(({ port }) => port === containerPort));
    expect(picked(podSelector)).toEqual(["node-cache"]);
    expect(rules.flatMap(({ from }) => from.flatMap((peer) => picked(peer.podSelector)))).toEqual(
      release.all("Deployment").map(partOf),
    );
  });

  test("shares the origins' credentials and account with submit only, and gets none of the job's", async () => {
    const release = await renderJob(ALL_ON);
    const holding = (text) => release.pods.filter((pod) => JSON.stringify(pod).includes(text)).map(partOf);
    const account = release.all("ServiceAccount").find(({ metadata }) => metadata.annotations.role === "origins");
    expect(holding('"name":"s3"')).toEqual(["node-cache", "submit"]);
    expect(holding(account.metadata.name)).toEqual(["node-cache", "submit"]);
    expect(holding("API_KEY")).not.toContain("node-cache");
    expect(specOf(await renderJob(ALL_OFF), "DaemonSet", "node-cache").serviceAccountName).toBe("reader");
  });

  test.each([
    ["10Gi", 8 * 2 ** 30],
    ["1.5T", 1.2e12],
  ])("keeps its quota below a volume of %s", async (sizeLimit, quota) => {
    const { containers } = specOf(await renderJob({ nodeCache: { sizeLimit } }), "DaemonSet", "node-cache");
    expect(containers[0].args).toContain(`--cache-quota-bytes=${quota}`);
  });
});

test("every role's variables, settings and TLS files make a valid configuration", async () => {
  const release = await renderJob(ALL_ON, { kafka: { brokers: "one:9093, [::1]:9093" } });
  const secrets = {
    user: { username: "flights", password: "secret" },
    client: { passphrase: "phrase" },
    token: { token: "token" },
    api: { key: "key" },
  };
  const file = join(scratchFolder(release.of("ConfigMap", "settings").data), "settings.json");
  const roles = release.pods.filter((pod) => partOf(pod) !== "test");
  for (const [pod, container] of roles.flatMap((pod) => containersOf(pod).map((container) => [pod, container]))) {
    const { kafka, cache } = await loadConfig({ file, env: environmentOf(container, (name) => secrets[name]) });
    expect(kafka).toMatchObject({
      brokers: ["one:9093", "[::1]:9093"],
      sasl: { mechanism: "scram-sha-512", ...secrets.user },
      tls: { enabled: true, keyPassword: "phrase" },
    });
    expect(cache.maxArtifactBytes).toBe(ALL_ON.settings.cache.maxArtifactBytes);
    const mounted = container.volumeMounts.flatMap(({ name, mountPath }) => {
      const { secret } = pod.spec.volumes.find((volume) => volume.name === name);
      return secret?.items.map(({ key, path }) => [`${mountPath}/${path}`, `${secret.secretName}/${key}`]) ?? [];
    });
    expect(Object.fromEntries(mounted)).toEqual({
      [kafka.tls.caFile]: "ca/ca.crt",
      [kafka.tls.certFile]: "client/tls.crt",
      [kafka.tls.keyFile]: "client/tls.key",
    });
  }
});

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
    const installed = await renderJob();
    const secret = installed.of("Secret", "node-cache");
    const server = await startApiServer(installed.objects);
    const kubeconfig = {
      "current-context": "test",
      contexts: [{ name: "test", context: { cluster: "test" } }],
      clusters: [{ name: "test", cluster: { server } }],
    };
    const flags = ["--is-upgrade", "--dry-run=server", "--disable-openapi-validation"];
    const upgraded = await render([job, MINIMAL], { flags, kubeconfig });
    expect(upgraded.of("Secret", "node-cache")).toEqual(secret);
    expect(upgraded.pods).toEqual(installed.pods);

    const other = await renderJob();
    expect(decodeSecret(other.of("Secret", "node-cache")).token).not.toBe(decodeSecret(secret).token);
    expect(podOf(other.of("DaemonSet", "node-cache"))).not.toEqual(podOf(installed.of("DaemonSet", "node-cache")));
  });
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

describe("odd names and text", () => {
  test("give valid and distinct names to the objects of long and similar releases and operators", async () => {
    const steps = ["node-cache", "submit", "kafka", "123", "no", "1e3", "Zürich", "a".repeat(40), `${"a".repeat(39)}b`];
    const body = steps.map((name) => `env.fromTopic("007").map(String).name(${JSON.stringify(name)}).print();`);
    const odd = await planValues(`env.registerCachedFile("a", "a");\n${body.join("\n")}`, { name: "J_.".repeat(33) });
    const names = ["a.b", "a-b", "123", "true", "r".repeat(53), `${"r".repeat(52)}s`];
    const releases = await Promise.all(
      names.map((release) =>
        render([odd, MINIMAL, ALL_ON, { nodeCache: { token: { existingSecret: "" } } }], { release }),
      ),
    );
    const objects = releases.flatMap((release) => release.objects);
    expect(releases[0].all("Deployment")).toHaveLength(steps.length);
    expect(new Set(objects.map(({ kind, metadata }) => `${kind}/${metadata.name}`)).size).toBe(objects.length);
    // A Service's rule, less the 9 characters that KEDA puts before a name.
    for (const { metadata } of objects) expect(metadata.name).toMatch(/^[a-z]([a-z\d-]{0,52}[a-z\d])$/);
    const labels = [...objects, ...releases.flatMap(({ pods }) => pods)].flatMap(({ metadata }) =>
      Object.values(metadata.labels),
    );
    for (const label of new Set(labels)) expect(label).toMatch(/^[a-z\d]([\w.-]{0,61}[a-z\d])?$/i);
    const operands = releases[0].all("Deployment").map((object) => podOf(object).spec.containers[0].args[2]);
    expect(operands.sort()).toEqual(namesOf(parse(odd).job.operators).sort());
  });

  test("reach the containers as they were written", async () => {
    const file = '-$(HOME) $$ {{ .x }}: "é" #1\u2028.mjs';
    const texts = ["$(SIDESTREAM_CONFIG)", "$$", "no", "010", "", "a: b\n- c\n", "{{ fail 1 }}", `'"\\<&>`, "😀"];
    const variables = Object.fromEntries(texts.map((text, index) => [`TEXT_${index}`, text]));
    const planned = await planValues('env.fromTopic("in").print();', { file, name: "1.10" });
    const release = await render([planned, MINIMAL, { jobEnv: variables, podAnnotations: variables }]);
    for (const pod of [...release.all("Deployment"), ...release.all("Job")].map(podOf)) {
      const env = environmentOf(pod.spec.containers[0], () => ({}));
      expect(env).toMatchObject(variables);
      expect(pod.metadata.annotations).toMatchObject(variables);
      expect(expand(pod.spec.containers[0].args[1], { HOME: "/home" })).toBe(`./${file}`);
    }
    expect(JSON.parse(release.of("ConfigMap", "settings").data["settings.json"]).jobName).toBe("1.10");
  });
});

describe("the chart refuses", () => {
  const scaled = (autoscaling) => ({ operators: { total: { autoscaling: { enabled: true, ...autoscaling } } } });

  test.each(SETTINGS.filter(({ secret }) => secret).map(({ path }) => path))("%s in the ConfigMap", async (path) => {
    const settings = path.split(".").reduceRight((value, key) => ({ [key]: value }), "secret");
    await expect(renderJob({ settings })).rejects.toThrow(/settings\.\S+ is (a secret|for the chart to set)/);
  });

  test("to go without the job's values", async () => {
    await expect(render([MINIMAL])).rejects.toThrow("sidestream plan JOB --helm");
  });

  test.each([
    ["no image tag", { image: { tag: "" } }, "Set image.repository and image.tag"],
    ["a tag that YAML has read as a number", "image: { tag: 1.10 }", /image.tag/],
    ["no brokers", { kafka: { brokers: [] } }, "Set kafka.brokers"],
    ["a broker with no port", { kafka: { brokers: "kafka" } }, /kafka.brokers/],
    ["brokers beside the trial Kafka", { devKafka: { enabled: true } }, "devKafka is a broker of its own"],
    ["more replicas than partitions", { operators: { total: { replicas: 4 } } }, "has a parallelism of 3"],
    ["a minimum above the partitions", scaled({ minReplicas: 4 }), "has a parallelism of 3"],
    ["a minimum above the maximum", scaled({ minReplicas: 3, maxReplicas: 2 }), "is above autoscaling.maxReplicas"],
    ["two replicas of a custom source", { operators: { ticks: { replicas: 2 } } }, "is a custom source"],
    ["an unknown operator", { operators: { totals: { replicas: 1 } } }, /operators.totals .* This job has: .*total/],
    ["a misspelt value", { nodeCache: { sizelimit: "1Gi" } }, "sizelimit"],
    ["SASL with no Secret", { kafka: { sasl: { mechanism: "plain" } } }, "go together"],
    ["a TLS Secret with TLS off", { kafka: { tls: { ca: SECURE_KAFKA.kafka.tls.ca } } }, "kafka.tls.enabled is false"],
  ])("%s", async (_, values, message) => {
    await expect(renderJob(values)).rejects.toThrow(message);
  });
});

test("the manual's values suit the flights example", async () => {
  const [, values] = /```yaml\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/kubernetes.md"), "utf8"));
  const { stdout } = await succeed(sidestream(["plan", "examples/flights/job.ts", "--helm"]));
  const release = await render([stdout, { image: MINIMAL.image }, values]);
  expect(release.all("ScaledObject").map(partOf)).toEqual(["locate"]);
  expect(release.of("Deployment", "rate").spec.replicas).toBe(4);
});
