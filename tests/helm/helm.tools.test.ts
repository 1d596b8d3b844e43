import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadConfig } from "@sidestream/config";
import { parse } from "yaml";
import {
  CHART,
  containersOf,
  decodeSecret,
  environmentOf,
  helm,
  namesOf,
  partOf,
  podOf,
  render,
  selects,
} from "../support/chart";
import { ALL_OFF, ALL_ON, DEV_KAFKA, EVERY_KIND, MINIMAL, planValues } from "../support/helm-values";
import { ROOT, sidestream, succeed } from "../support/processes";
import { jobText, scratchFolder, scratchProject } from "../support/scratch";
import { FIRST_RUN_MS, helmCommand } from "../support/tools";

let job;
const renderJob = (...values) => render([job, MINIMAL, ...values]);
const specOf = (release, kind, part) => podOf(release.of(kind, part)).spec;
const byPart = (objects, pick) => Object.fromEntries(objects.map((object) => [partOf(object), pick(object)]));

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
    const release = await renderJob(DEV_KAFKA, {
      console: { enabled: true },
      podLabels: { "app.kubernetes.io/component": "mine" },
    });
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

describe("the console", () => {
  test("is left out unless it is asked for, as the alerts and the dashboard are", async () => {
    expect(String((await renderJob()).objects.map(partOf))).not.toMatch(/console|metrics|dashboard/);
  });

  test("gets a token that no other pod has, and none of the job's variables", async () => {
    const release = await renderJob(ALL_ON, { console: { token: { existingSecret: "", key: "word" } } });
    const [container] = specOf(release, "Deployment", "console").containers;
    const secrets = (name) =>
      name === "demo-console" ? decodeSecret(release.named("Secret", name)) : new Proxy({}, { get: () => "" });
    const env = environmentOf(container, secrets);
    expect(env.SIDESTREAM_CONSOLE_TOKEN).toMatch(/^\w{48}$/);
    expect([env.API_KEY, container.envFrom]).toEqual([undefined, undefined]);
    expect(release.pods.filter((pod) => JSON.stringify(pod).includes("CONSOLE_TOKEN")).map(partOf)).toEqual([
      "console",
    ]);
  });

  test("gets the origins' credentials and account if it is to read them", async () => {
    const release = await renderJob(ALL_ON, { console: { readsOrigins: true } });
    const { serviceAccountName, containers } = specOf(release, "Deployment", "console");
    expect([serviceAccountName, containers[0].envFrom]).toEqual(["demo-origins", [{ secretRef: { name: "s3" } }]]);
  });

  test("goes without a default limit that the user removes", async () => {
    const release = await renderJob({ console: { enabled: true, resources: { limits: null } } });
    expect(Object.keys(specOf(release, "Deployment", "console").containers[0].resources)).toEqual(["requests"]);
  });

  test("has notes that say how to open it", async () => {
    const notes = await helm(
      ["install", "demo", CHART, "--dry-run=client"],
      [job, MINIMAL, { console: { enabled: true } }],
    );
    expect(notes).toContain(`demo-console --output 'go-template={{ index .data "token" | base64decode }}'`);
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

test("the manual's values suit the flights example", async () => {
  const [, values] = /```yaml\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/kubernetes.md"), "utf8"));
  const { stdout } = await succeed(sidestream(["plan", "examples/flights/job.ts", "--helm"]));
  const release = await render([stdout, { image: MINIMAL.image }, values]);
  expect(release.all("ScaledObject").map(partOf)).toEqual(["locate"]);
  expect(release.of("Deployment", "rate").spec.replicas).toBe(4);
});
