import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { brokerProperties, KAFKA_VERSION, toPropertiesFile } from "../../dist/cli/dev-kafka/broker-properties.js";
import { partitionsOf } from "./kcat.mjs";
import { freePort, LOOPBACK } from "./ports.mjs";
import { SIDESTREAM, startProgram, succeeded } from "./programs.mjs";
import { until } from "./until.mjs";

const JARS = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "sidestream", `kafka-${KAFKA_VERSION}`);
const JAVA = [
  process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "java") : "java",
  "-Xmx512m",
  "-XX:+UseSerialGC",
  // A broker that is restarted every minute never earns back the optimizing compiler's work.
  "-XX:TieredStopAtLevel=1",
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
  "-cp",
  join(JARS, "*"),
];

/** Real brokers. The services reach them through the proxy; the brokers themselves and kcat go direct. */
export class Brokers {
  nodes = [];

  constructor(folder, proxy) {
    this.folder = folder;
    this.proxy = proxy;
  }

  get direct() {
    return this.nodes.map(({ ports }) => `${LOOPBACK}:${ports.direct}`).join(",");
  }

  get proxied() {
    return this.nodes.map(({ ports }) => `${LOOPBACK}:${ports.proxy}`).join(",");
  }

  async start(count) {
    if (!existsSync(JARS)) await fetchJars();
    for (let id = 1; id <= count; id += 1) {
      const ports = { direct: await freePort(), behindProxy: await freePort(), controller: await freePort() };
      ports.proxy = await this.proxy.front(ports.behindProxy);
      this.nodes.push({ id, ports, file: join(this.folder, `broker-${id}.properties`) });
    }
    const clusterId = `${randomBytes(11).toString("hex").slice(1)}A`;
    await Promise.all(
      this.nodes.map(async (node) => {
        writeFileSync(node.file, toPropertiesFile(this.#properties(node)));
        const format = ["kafka.tools.StorageTool", "format", "--config", node.file, "--cluster-id", clusterId];
        await succeeded(startProgram([...JAVA, ...format]));
        this.startNode(node);
      }),
    );
    await this.untilWhole();
  }

  startNode(node) {
    const onLog = (line) => appendFileSync(join(this.folder, `broker-${node.id}.log`), `${line}\n`);
    node.program = startProgram([...JAVA, "kafka.Kafka", node.file], { onLog });
  }

  async stopNode({ program }, signal) {
    program?.child.kill(signal);
    await program?.ended;
  }

  /** Waits until every broker answers, and every partition has a leader and all its replicas in sync. */
  async untilWhole() {
    const isWhole = ({ leader, isrs }) => leader > 0 && isrs.length === this.nodes.length;
    for (const { id, ports, program } of this.nodes) {
      const check = async () => {
        if (!program.isAlive()) throw new Error(`Broker ${id} has stopped:\n${(await program.ended).said}`);
        return (await partitionsOf(`${LOOPBACK}:${ports.direct}`))?.every(isWhole);
      };
      await until(`broker ${id} to be in sync`, check, { everyMs: 300 });
    }
  }

  async stop() {
    await Promise.all(this.nodes.map((node) => this.stopNode(node, "SIGKILL")));
  }

  #properties({ id, ports }) {
    const at = (port) => `${LOOPBACK}:${port}`;
    const replicas = String(this.nodes.length);
    const inSync = String(Math.min(2, this.nodes.length));
    return {
      ...brokerProperties(LOOPBACK, ports.direct, ports.controller),
      "node.id": String(id),
      "log.dirs": join(this.folder, `broker-${id}`),
      "controller.quorum.voters": this.nodes.map((node) => `${node.id}@${at(node.ports.controller)}`).join(","),
      listeners: `DIRECT://${at(ports.direct)},PROXIED://${at(ports.behindProxy)},CONTROLLER://${at(ports.controller)}`,
      "advertised.listeners": `DIRECT://${at(ports.direct)},PROXIED://${at(ports.proxy)}`,
      "listener.security.protocol.map": "DIRECT:PLAINTEXT,PROXIED:PLAINTEXT,CONTROLLER:PLAINTEXT",
      "inter.broker.listener.name": "DIRECT",
      "auto.create.topics.enable": "false",
      "default.replication.factor": replicas,
      "offsets.topic.replication.factor": replicas,
      "offsets.topic.num.partitions": "3",
      "transaction.state.log.replication.factor": replicas,
      "transaction.state.log.num.partitions": "3",
      "min.insync.replicas": inSync,
      "transaction.state.log.min.isr": inSync,
      // Kafka notices a dead member, transaction or broker within seconds, so that a run has room for many faults.
      "group.min.session.timeout.ms": "1000",
      "transaction.abort.timed.out.transaction.cleanup.interval.ms": "500",
      "broker.heartbeat.interval.ms": "500",
      "broker.session.timeout.ms": "4000",
      "leader.imbalance.check.interval.seconds": "5",
    };
  }
}

async function fetchJars() {
  const kafka = startProgram([...SIDESTREAM, "kafka", "--port", "0", "--with", "java"], {
    onOutput: () => kafka.child.kill(),
  });
  await succeeded(kafka);
}
