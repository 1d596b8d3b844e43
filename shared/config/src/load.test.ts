import { join } from "node:path";
import { scratchFolder } from "../../../tests/support/scratch";
import { loadConfig, SETTINGS, toEnvironment } from "./index";

const fileWith = (content) => join(scratchFolder({ "settings.yaml": content }), "settings.yaml");
const failure = (sources) =>
  loadConfig({ env: {}, ...sources }).then(
    () => "accepted",
    ({ message }) => message,
  );

test("flags win over the environment, which wins over the file", async () => {
  const file = fileWith("kafka:\n  clientId: file\norigin: { retries: 1, timeoutMs: 1 }\n");
  const env = {
    SIDESTREAM_CONFIG: file,
    SIDESTREAM_ORIGIN_RETRIES: "2",
    SIDESTREAM_ORIGIN_TIMEOUT_MS: "2",
    SIDESTREAM_BROKERS: "a:1, [::1]:2",
  };
  expect(await loadConfig({ env, flags: { "origin.timeoutMs": "3" } })).toMatchObject({
    kafka: { clientId: "file", brokers: ["a:1", "[::1]:2"] },
    origin: { retries: 2, timeoutMs: 3 },
  });
});

test.each([
  ["SIDESTREAM_KAFKA_TLS_ENABLED", "no", "must be true or false"],
  ["SIDESTREAM_KAFKA_TLS_ENABLED", "0", "must be true or false"],
  ["SIDESTREAM_KAFKA_TLS_ENABLED", "", "must be true or false"],
  ["SIDESTREAM_ORIGIN_TIMEOUT_MS", "10s", "must be a whole number"],
  ["SIDESTREAM_ORIGIN_TIMEOUT_MS", "9999999999", "must be a whole number from 1 to 2147483647"],
  ["SIDESTREAM_BROKERS", "kafka", "list of host:port"],
  ["SIDESTREAM_LOG_LEVEL", "loud", "one of debug, info"],
  ["SIDESTREAM_S3_ENDPOINT", "http://me:secret@store", "with no user, password or query"],
  ["SIDESTREAM_HDFS_WEB_URLS", "namenode:9870", "each is an http:// or https:// URL"],
  ["SIDESTREAM_HDFS_NAME_NODES", "namenode:8020", "such as namenode:8020=http://namenode:9870"],
  ["SIDESTREAM_BROKER", "a:1", "is not a setting"],
])("%s=%s is refused by name", async (name, value, message) => {
  const text = await failure({ env: { [name]: value } });
  expect(text).toContain(name);
  expect(text).toContain(message);
});

test.each([
  ["kafka: { broker: [] }", '"kafka.broker", which is no setting. Beside it are: "brokers"'],
  ["kafka: yes", "kafka must hold settings"],
  ["origin: { retries: 1.5 }", "must be a whole number"],
  ["kafka: { tls: { caFile: ca.pem } }", "kafka.tls.enabled is false"],
  ["kafka: { sasl: { mechanism: plain } }", "needs kafka.sasl.username"],
  ["s3: { accessKeyId: key }", "need both s3.accessKeyId and s3.secretAccessKey"],
  ["s3: { anonymous: true, accessKeyId: a, secretAccessKey: b }", "s3.anonymous is true but s3.accessKeyId is set"],
  ["a: 1\na: 2", "line 2"],
])("the file %j is refused", async (content, message) =>
  expect(await failure({ file: fileWith(content) })).toContain(message),
);

test.each([
  "password: 12345678",
  'password: "12345678',
  "password: [12345678]",
  "password: { a12345678: 1 }",
  "{ password:12345678 }",
  "password: *12345678",
  "password: !12345678",
])("no message shows the secret in %s", async (line) => {
  const message = await failure({ file: fileWith(`kafka:\n  sasl:\n    ${line}\n`) });
  expect(message).toMatch(/settings\.yaml|kafka\.sasl\.password/);
  expect(message).not.toContain("12345678");
});

test.each([
  "Authorization: Bearer secret",
  "https://a.example Bearer secret",
  "https://a.example?secret X-Key: 1",
  "https://a.example X-Key: secret\rHost: other",
  "https://a.example X-Key: secret\nsecret",
  "https://a.example X-Key: sécret secret",
  "https://a.example Host: secret",
  "https://a.example Authorization: ",
  "https://a.example X-Tenant: a https://b.example Authorization: secret",
  "https://a.example X-Tenant: a\\nhttps://b.example Authorization: secret",
])("the header line %j is refused, and not shown", async (line) => {
  const message = await failure({ env: { SIDESTREAM_ORIGIN_HEADERS: line } });
  expect(message).toContain("(SIDESTREAM_ORIGIN_HEADERS) must be a line for each header");
  expect(message).not.toContain("secret");
});

test("secrets have no flag, and Kubernetes' service variables are no mistake", async () => {
  expect(SETTINGS.filter(({ flag }) => !flag).map(({ path }) => path)).toEqual([
    "kafka.tls.keyPassword",
    "kafka.sasl.password",
    "schemaRegistry.password",
    "schemaRegistry.token",
    "origin.headers",
    "s3.accessKeyId",
    "s3.secretAccessKey",
    "s3.sessionToken",
    "hdfs.delegationToken",
    "nodeCache.token",
    "console.token",
  ]);
  expect(await failure({ env: { SIDESTREAM_KAFKA_PORT: "tcp://x:1", SIDESTREAM_SERVICE_HOST: "x" } })).toBe("accepted");
});

test("a child process gets the same settings from the environment", async () => {
  const config = await loadConfig({
    env: {},
    file: fileWith("kafka: { brokers: [a:1, b:2], sasl: { mechanism: plain, username: u, password: ' p,1' } }"),
  });
  expect(await loadConfig({ env: toEnvironment(config) })).toEqual(config);
});
