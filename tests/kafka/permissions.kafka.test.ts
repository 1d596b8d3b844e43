// The ACLs of docs/kafka.md, on a real broker with the standard authorizer.
import { randomBytes } from "node:crypto";
import { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } from "kafkajs";
import { Deployment } from "../support/deployment";
import { startKafka } from "../support/kafka";
import { freePorts } from "../support/origin";
import { startProcess, succeed, until } from "../support/processes";
import { writeFiles } from "../support/scratch";
import { topicAdmin } from "../support/topic-admin";

const PASSWORD = "correct-horse";
/**
 * Each ACL is an operation, a kind of resource, and optionally one of the user's topics. The default is the job's
 * prefix.
 */
const STATELESS = [
  "READ TOPIC in",
  "READ TOPIC rates",
  "WRITE TOPIC out",
  "CREATE TOPIC",
  "READ TOPIC",
  "WRITE TOPIC",
  "READ GROUP",
];
const LEAST = [...STATELESS, "WRITE TRANSACTIONAL_ID"];
const without = (...dropped) => LEAST.filter((acl) => !dropped.includes(acl));

let kafka;
let guarded;
let topics;

beforeAll(async () => {
  guarded = `127.0.0.1:${(await freePorts(1))[0]}`;
  const properties = [
    `listeners+=SASL_PLAINTEXT://${guarded}`,
    `advertised.listeners+=SASL_PLAINTEXT://${guarded}`,
    "sasl.enabled.mechanisms=PLAIN",
    `listener.name.sasl_plaintext.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_app="${PASSWORD}";`,
    "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "auto.create.topics.enable=true",
    // The broker itself and the test's own clients, on the listener without SASL.
    "super.users=User:ANONYMOUS",
  ];
  kafka = await startKafka(["--port", "0", "--with", "java", ...properties.flatMap((one) => ["--property", one])]);
  topics = await topicAdmin(kafka.address);
});
afterAll(async () => {
  await topics?.admin.disconnect();
  await kafka?.stop();
});

const kcat = async (args, input = undefined) =>
  (await succeed(startProcess("kcat", ["-b", kafka.address, ...args], { input }))).lines;

/** A job with a file, a topic table, dead letters and a topic between operators. */
class Guarded extends Deployment {
  static async with(acls, { guarantee = "at-least-once", stateful = true } = {}) {
    const job = new Guarded("", {}, { guarantee });
    const step = stateful ? ".keyBy(() => 0).reduce((sum, n) => sum + n)" : ".rebalance().map((n) => n)";
    job.write(
      `env.onError("dead-letter");
      env.registerCachedFile("data.txt", "data");
      const rates = env.registerTopicTable("${job.name}-rates", "rates");
      env.fromTopic(TOPIC, { bounded: true }).name("read").map((n, context) => n * context.getTable(rates).get("rate"))
        ${step}.name("last").toTopic("${job.name}-out");`,
      { "data.txt": "one" },
    );
    Object.assign(job.env, {
      SIDESTREAM_BROKERS: guarded,
      SIDESTREAM_KAFKA_SASL_MECHANISM: "plain",
      SIDESTREAM_KAFKA_SASL_USERNAME: "app",
      SIDESTREAM_KAFKA_SASL_PASSWORD: PASSWORD,
    });
    for (const topic of ["in", "rates", "out"]) await topics.create(`${job.name}-${topic}`, {});
    await kcat(["-P", "-t", job.topic], "1\n{oops\n2\n");
    await kcat(["-P", "-K:", "-t", `${job.name}-rates`], "rate:10\n");
    await job.allow(acls);
    return job;
  }

  /** Replaces the user's ACLs with these. */
  async allow(acls) {
    const { admin } = topics;
    const all = {
      resourceType: AclResourceTypes.ANY,
      resourcePatternType: ResourcePatternTypes.ANY,
      operation: AclOperationTypes.ANY,
      permissionType: AclPermissionTypes.ANY,
    };
    const count = async () => (await admin.describeAcls(all)).resources.flatMap(({ acls }) => acls).length;
    await admin.deleteAcls({ filters: [all] });
    await until(async () => (await count()) === 0);
    const acl = acls
      .map((words) => words.split(" "))
      .map(([operation, kind, topic]) => ({
        principal: "User:app",
        host: "*",
        permissionType: AclPermissionTypes.ALLOW,
        operation: AclOperationTypes[operation],
        resourceType: AclResourceTypes[kind],
        resourceName: topic ? `${this.name}-${topic}` : `sidestream.${this.name}.`,
        resourcePatternType: topic ? ResourcePatternTypes.LITERAL : ResourcePatternTypes.PREFIXED,
      }));
    await admin.createAcls({ acl });
    await until(async () => (await count()) === acl.length);
  }

  /** Runs a command and returns its output, with the job's name replaced by "JOB". */
  async outcome(...args) {
    const { code, stdout, stderr } = await this.start(args).done;
    return { code, stdout, said: stderr.replaceAll('\\"', '"').replaceAll(this.name, "JOB") };
  }

  /** Runs the job in one process, which starts several times faster than `sidestream run` and its services. */
  async execute() {
    writeFiles(this.folder, {
      "main.mjs": `import env from "./job.mjs";
        await env.execute({ brokers: ["${guarded}"] }).catch((error) => { console.error(error.message); process.exit(1); });`,
    });
    const { code, stderr } = await startProcess(process.execPath, ["main.mjs"], { cwd: this.folder, env: this.env })
      .done;
    return { code, said: stderr.replaceAll('\\"', '"').replaceAll(this.name, "JOB") };
  }

  output() {
    return kcat(["-C", "-e", "-q", "-t", `${this.name}-out`]);
  }
}

const lacking = (permission) => ({ code: 1, said: expect.stringContaining(`this user lacks the ${permission}`) });

test.each([
  ["at-least-once", false, STATELESS, ["10", "20"]],
  ["at-least-once", true, LEAST, ["10", "30"]],
  ["exactly-once", true, LEAST, ["10", "30"]],
])("the least ACLs run a job under %s (with state: %s)", async (guarantee, stateful, acls, output) => {
  const job = await Guarded.with(acls, { guarantee, stateful });
  const { code, said } = await job.outcome("run", job.job);
  expect([code, await job.output()]).toEqual([0, output]);
  expect(new Set(said.match(/lacks the \w+/g))).toEqual(new Set(["lacks the Delete"]));
  expect(said).toMatch(/piling up.*Delete permission on the topic "sidestream.JOB.last.input"/);
  expect((await job.outcome("status", job.name)).code).toBe(0);
});

test.each([
  ["at-least-once", "READ TOPIC in", 'Describe permission on the topic "JOB-in"'],
  ["at-least-once", "READ TOPIC rates", 'Describe permission on the topic "JOB-rates"'],
  ["at-least-once", "WRITE TOPIC out", 'Describe permission on the topic "JOB-out"'],
  ["at-least-once", "CREATE TOPIC", 'Create permission on the topic "sidestream.JOB.last.input"'],
  ["at-least-once", "READ TOPIC", 'Read permission on the topic "sidestream.JOB.registry"'],
  ["at-least-once", "WRITE TOPIC", 'Write permission on the topic "sidestream.JOB.'],
  ["at-least-once", "READ GROUP", 'Read permission on the group "sidestream.JOB.'],
  [
    "at-least-once",
    "WRITE TRANSACTIONAL_ID",
    'Write permission on the transactional id "sidestream.JOB.last.changelog.0"',
  ],
  ["exactly-once", "WRITE TRANSACTIONAL_ID", 'Write permission on the transactional id "sidestream.JOB.'],
])("under %s, a job without %s names it", async (guarantee, dropped, permission) => {
  const job = await Guarded.with(without(dropped), { guarantee });
  expect(await job.execute()).toEqual(lacking(permission));
});

test.each([
  ["at-least-once", "READ TOPIC in", 'Read permission on the topic "JOB-in"'],
  ["at-least-once", "WRITE TOPIC out", 'Write permission on the topic "JOB-out"'],
  ["exactly-once", "WRITE TOPIC out", "Write permission on "],
])("under %s, a job with Describe in place of %s names it", async (guarantee, dropped, permission) => {
  const job = await Guarded.with([...without(dropped), dropped.replace(/^\w+/, "DESCRIBE")], { guarantee });
  expect(await job.execute()).toEqual(lacking(permission));
});

test("a computed topic that is missing, or that the user may not describe, is a bad record and is not created", async () => {
  // With Create on "missing", nothing but the client's own request keeps the broker from creating that topic.
  const job = await Guarded.with([...LEAST, "WRITE TOPIC missing", "CREATE TOPIC missing"]);
  await topics.create(`${job.name}-hidden`, {});
  await kcat(["-P", "-t", job.topic], '"hidden"\n"missing"\n"out"\n');
  job.write(
    `env.onError("dead-letter").fromTopic(TOPIC, { bounded: true, startFrom: new Date(0) })
      .filter((name) => typeof name === "string").toTopic((name) => "${job.name}-" + name);`,
  );
  expect([(await job.execute()).code, await job.output()]).toEqual([0, ['"out"']]);
  const { stdout } = await job.outcome("dead-letters", "list", job.name);
  expect(stdout.match(/\w+(?=\\" does not exist, or this client may not use it)/g)).toEqual(["hidden", "missing"]);
  expect(await topics.admin.listTopics()).not.toContain(`${job.name}-missing`);
  // Another client's write shows that this broker does create topics on request.
  await kcat(["-P", "-t", `${job.name}-missing`], "1\n");
  expect(await topics.admin.listTopics()).toContain(`${job.name}-missing`);

  await job.allow([...LEAST, "DESCRIBE TOPIC hidden"]);
  expect(await job.execute()).toEqual({
    code: 1,
    said: expect.stringMatching(/lacks the Write permission on .*"JOB-hidden"/),
  });
});

test("submit says once that it may not check the topics, and checks them when it may", async () => {
  const job = await Guarded.with(LEAST);
  await topics.create(`sidestream.${job.name}.last.changelog`, { "cleanup.policy": "delete" });
  await topics.create(`sidestream.${job.name}.registry`, { "cleanup.policy": "compact" });
  const { code, said } = await job.outcome("submit", job.job);
  expect([code, said.match(/.*not checked.*/g)]).toEqual([
    0,
    [expect.stringMatching(/"sidestream.JOB.last.changelog".*lacks the DescribeConfigs.*cleanup.policy=compact/)],
  ]);
  await job.allow([...LEAST, "DESCRIBE_CONFIGS TOPIC"]);
  expect(await job.outcome("submit", job.job)).toMatchObject({
    code: 1,
    said: expect.stringContaining("cleanup.policy=delete"),
  });
});

test("publishing takes only Read and Write, also where the blob topic has a small limit that may not be read", async () => {
  const job = await Guarded.with(LEAST);
  const blobs = `sidestream.${job.name}.blobs`;
  await topics.create(blobs, { "cleanup.policy": "compact", "max.message.bytes": "100000" });
  await job.submit();
  // Compressed, the first chunks fit, and the refusal comes midway.
  const content = Buffer.concat([Buffer.alloc(1_100_000), randomBytes(400_000)]);
  writeFiles(job.folder, { "next.txt": content });
  const publish = () => job.outcome("artifact", "publish", job.name, "data", "next.txt", "--kafka-compression", "gzip");
  await job.allow(["READ TOPIC"]);
  expect(await publish()).toMatchObject(lacking('Write permission on the topic "sidestream.JOB.blobs"'));
  await job.allow(["READ TOPIC", "WRITE TOPIC"]);
  expect((await publish()).stdout).toMatch(/now at version 2.*may or may not be running.*Describe permission/s);

  const sizes = new Map((await kcat(["-C", "-e", "-q", "-t", blobs, "-f", "%k %S\\n"])).map((line) => line.split(" ")));
  const liveBlobs = new Set([...sizes].filter(([, size]) => size > 0).map(([key]) => key.split("/")[0]));
  expect([sizes.size > 23, liveBlobs.size]).toEqual([true, 2]);
  const { url } = await job.nodeCache();
  const [{ sha256 }] = JSON.parse((await job.outcome("artifact", "list", job.name, "--json")).stdout);
  expect(Buffer.from(await (await fetch(`${url}/v1/sha256/${sha256}`)).arrayBuffer()).equals(content)).toBe(true);
});

test("reset takes Delete on the job's groups and topics", async () => {
  const job = await Guarded.with(LEAST);
  expect((await job.execute()).code).toBe(0);
  const reset = () => job.outcome("reset", job.name, "--yes");
  expect(await reset()).toMatchObject(lacking('Delete permission on the group "sidestream.JOB.'));
  await job.allow([...LEAST, "DELETE GROUP"]);
  expect(await reset()).toMatchObject(lacking('Delete permission on the topic "sidestream.JOB.'));
  await job.allow([...LEAST, "DELETE GROUP", "DELETE TOPIC"]);
  expect(await reset()).toMatchObject({ code: 0, said: expect.stringContaining("deleted 3 topics") });
});
