import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { startKafka } from "./support/kafka";
import { freePorts } from "./support/origin";
import { sidestream, startProcess, succeed } from "./support/processes";
import { jobText, scratchProject, uniqueName, writeFiles } from "./support/scratch";

const PASSWORD = "correct-horse";
const folder = scratchProject();
let kafka;
let mutual;
let sasl;

beforeAll(async () => {
  const openssl = (name, ...extra) =>
    succeed(
      startProcess(
        "openssl",
        [
          "req",
          "-x509",
          "-newkey",
          "rsa:2048",
          "-days",
          "2",
          "-subj",
          `/CN=${name}`,
          "-keyout",
          `${name}.key`,
          "-out",
          `${name}.pem`,
          ...extra,
        ],
        { cwd: folder },
      ),
    );
  await openssl("broker", "-nodes", "-addext", "subjectAltName=IP:127.0.0.1");
  await openssl("client", "-passout", `pass:${PASSWORD}`);
  writeFiles(folder, {
    "keystore.pem": ["broker.key", "broker.pem"].map((name) => readFileSync(join(folder, name), "utf8")).join(""),
  });
  [mutual, sasl] = (await freePorts(2)).map((port) => `127.0.0.1:${port}`);
  const module = "org.apache.kafka.common.security";
  const properties = [
    `listeners+=SSL://${mutual},SASL_SSL://${sasl}`,
    `advertised.listeners+=SSL://${mutual},SASL_SSL://${sasl}`,
    "ssl.keystore.type=PEM",
    `ssl.keystore.location=${join(folder, "keystore.pem")}`,
    "ssl.truststore.type=PEM",
    `ssl.truststore.location=${join(folder, "client.pem")}`,
    "listener.name.ssl.ssl.client.auth=required",
    "sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
    `listener.name.sasl_ssl.plain.sasl.jaas.config=${module}.plain.PlainLoginModule required user_app="${PASSWORD}";`,
    ...[256, 512].map(
      (bits) => `listener.name.sasl_ssl.scram-sha-${bits}.sasl.jaas.config=${module}.scram.ScramLoginModule required;`,
    ),
  ];
  kafka = await startKafka([
    "--port",
    "0",
    "--with",
    "java",
    ...properties.flatMap((property) => ["--property", property]),
  ]);
  const jars = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "sidestream", "kafka-4.4.0", "*");
  for (const bits of [256, 512]) {
    const user = [
      "--entity-type",
      "users",
      "--entity-name",
      "app",
      "--alter",
      "--add-config",
      `SCRAM-SHA-${bits}=[password=${PASSWORD}]`,
    ];
    await succeed(
      startProcess("java", [
        "-cp",
        jars,
        "org.apache.kafka.tools.ConfigCommand",
        "--bootstrap-server",
        kafka.address,
        ...user,
      ]),
    );
  }
});
afterAll(() => kafka?.stop());

function run(brokers, settings, env = {}) {
  writeFiles(folder, {
    "job.mjs": jobText(uniqueName(), 'env.fromElements("through").print();'),
    "settings.json": JSON.stringify({ kafka: { connectTimeoutMs: 2000, ...settings }, log: { level: "debug" } }),
  });
  return sidestream(["run", "job.mjs", "--brokers", brokers, "--config", "settings.json"], { cwd: folder, env }).done;
}

const tls = { enabled: true, caFile: "broker.pem" };

test.each(["plain", "scram-sha-256", "scram-sha-512"])("a job runs over TLS with SASL %s", async (mechanism) => {
  const result = await run(
    sasl,
    { tls, sasl: { mechanism, username: "app" } },
    { SIDESTREAM_KAFKA_SASL_PASSWORD: PASSWORD },
  );
  expect(result).toMatchObject({ code: 0, lines: ["through"] });
  expect(result.stderr).not.toContain(PASSWORD);
});

test("a job runs with a client certificate whose key has a passphrase", async () => {
  const result = await run(mutual, {
    tls: { ...tls, certFile: "client.pem", keyFile: "client.key", keyPassword: PASSWORD },
  });
  expect(result).toMatchObject({ code: 0, lines: ["through"] });
});

test.each([
  [
    "a wrong password",
    () => run(sasl, { tls, sasl: { mechanism: "plain", username: "app", password: "wrong-battery" } }),
    /Invalid username or password/,
  ],
  ["an untrusted broker", () => run(sasl, { tls: { enabled: true } }), /self.signed certificate/],
  ["a missing client certificate", () => run(mutual, { tls }), /certificate/],
  ["missing SASL", () => run(sasl, { tls }), /may require TLS or SASL/],
  ["missing TLS", () => run(sasl, {}), /may require TLS or SASL/],
])("%s is one clear message", async (_, attempt, message) => {
  const { code, stderr } = await attempt();
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/wrong-battery|\n\s+at /);
});
