import { sidestream, succeed } from "./processes";
import { jobText, scratchProject } from "./scratch";

export const MINIMAL = { image: { repository: "registry.example/job", tag: "1" }, kafka: { brokers: "kafka:9092" } };

export const SECURE_KAFKA = {
  kafka: {
    tls: {
      enabled: true,
      ca: { existingSecret: "ca" },
      client: { existingSecret: "client", passwordKey: "passphrase" },
    },
    sasl: { mechanism: "scram-sha-512", existingSecret: "user" },
  },
};

/** Turns on every option that can be combined with external brokers. */
export const ALL_ON = {
  ...SECURE_KAFKA,
  image: { pullSecrets: ["registry"] },
  settings: { cache: { maxArtifactBytes: 2 ** 35 }, log: { level: "debug" }, shutdownTimeoutMs: 1_000_000 },
  env: { OTEL_EXPORTER_OTLP_ENDPOINT: "http://collector:4318" },
  jobEnv: { API_KEY: { valueFrom: { secretKeyRef: { name: "api", key: "key" } } } },
  jobEnvFrom: [{ secretRef: { name: "job" } }],
  extraVolumes: [{ name: "trust", configMap: { name: "trust" } }],
  extraVolumeMounts: [{ name: "trust", mountPath: "/etc/trust" }],
  serviceAccount: { annotations: { role: "operators" } },
  origins: { existingSecret: "s3", serviceAccount: { annotations: { role: "origins" } } },
  operatorDefaults: {
    nodeSelector: { pool: "streams" },
    tolerations: [{ key: "streams", operator: "Exists" }],
    affinity: {
      nodeAffinity: {
        requiredDuringSchedulingIgnoredDuringExecution: {
          nodeSelectorTerms: [{ matchExpressions: [{ key: "disk", operator: "Exists" }] }],
        },
      },
    },
    topologySpreadConstraints: [{ maxSkew: 1, topologyKey: "zone", whenUnsatisfiable: "ScheduleAnyway" }],
    priorityClassName: "streams",
    disruptionBudget: { maxUnavailable: "50%" },
    autoscaling: { enabled: true, lagThreshold: 2_000_000 },
  },
  nodeCache: { priorityClassName: "caches", token: { existingSecret: "token" } },
  submit: { rerun: true, discardUnread: true },
  serviceMonitor: { enabled: true, labels: { release: "prometheus" } },
  prometheusRule: { enabled: true, labels: { release: "prometheus" }, stale: { maxAgeSeconds: { zones: 90_000 } } },
  grafanaDashboard: { enabled: true, annotations: { grafana_folder: "Streams" } },
  console: { enabled: true, token: { existingSecret: "token" } },
  podLabels: { team: "data" },
  podAnnotations: { owner: "data" },
};

export const ALL_OFF = {
  serviceAccount: { create: false },
  origins: { serviceAccount: { create: false, name: "reader" } },
  operatorDefaults: { disruptionBudget: { enabled: false } },
  nodeCache: { networkPolicy: { enabled: false } },
};

export const DEV_KAFKA = { kafka: { brokers: [] }, devKafka: { enabled: true } };

/** A job with an operator of each kind. */
export const EVERY_KIND = `env.registerCachedFile("https://user:hunter2@origin.example/zones.csv?key=hunter3", "zones");
const rates = env.fromElements(1, 2).name("rates");
env.addSource(async function* () {}).name("ticks").map(String).name("publish").toTopic("orders");
env.fromTopic("orders").map((order) => order).name("price").withBroadcastSet(rates, "table")
  .keyBy(String).map((order) => order).name("total").setParallelism(3).print();`;

/** What `plan --helm` prints for a job with this body. */
export async function planValues(body, { name = "orders", file = "job.mjs" } = {}) {
  const cwd = scratchProject({ [file]: jobText(name, body), "package-lock.json": "{}" });
  return (await succeed(sidestream(["plan", `./${file}`, "--helm"], { cwd }))).stdout;
}
