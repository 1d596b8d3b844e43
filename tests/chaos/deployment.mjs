import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Container } from "./container.mjs";
import { freePort, LOOPBACK } from "./ports.mjs";
import { ROOT, SIDESTREAM, startProgram, succeeded } from "./programs.mjs";

export const OPERATORS = ["enrich", "count", "relay", "distinct"];
export const SESSION_TIMEOUT_MS = 3_000;
export const TRANSACTION_TIMEOUT_MS = 5_000;

/** The job as the chart would run it: a node cache on each node, and pods of an operator and its sidecar. */
export class Deployment {
  nodes = [];
  pods = [];
  /** The processes that ended without being told to. */
  failures = [];
  #leaving = [];
  #podsMade = 0;
  #setting;

  constructor({ name, guarantee, folder, brokers, note }) {
    const env = {
      CHAOS_GUARANTEE: guarantee,
      SIDESTREAM_JOB_NAME: name,
      SIDESTREAM_BROKERS: brokers,
      SIDESTREAM_LOG_FORMAT: "json",
      SIDESTREAM_KAFKA_SESSION_TIMEOUT_MS: String(SESSION_TIMEOUT_MS),
      SIDESTREAM_KAFKA_TRANSACTION_TIMEOUT_MS: String(TRANSACTION_TIMEOUT_MS),
      SIDESTREAM_KAFKA_REQUEST_TIMEOUT_MS: "4000",
      SIDESTREAM_KAFKA_REBALANCE_TIMEOUT_MS: "15000",
    };
    const onFailure = (container, message) => this.failures.push({ container, message });
    this.#setting = { cwd: folder, env, note, onFailure };
  }

  async submit(labels) {
    const { cwd, env } = this.#setting;
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(ROOT, join(cwd, "node_modules", "sidestream"));
    copyFileSync(new URL("job.mjs", import.meta.url), join(cwd, "job.mjs"));
    writeFileSync(join(cwd, "labels.json"), JSON.stringify(labels));
    // The short time-outs are for the faults, and a cold broker can miss them.
    const patient = { ...env, SIDESTREAM_KAFKA_REQUEST_TIMEOUT_MS: "30000" };
    await succeeded(startProgram([...SIDESTREAM, "submit", "job.mjs"], { cwd, env: patient }));
  }

  async addNode() {
    const name = `node-${this.nodes.length + 1}`;
    const address = `${LOOPBACK}:${await freePort()}`;
    const args = ["node-cache", "--cache-dir", name, "--node-cache-listen", address];
    this.nodes.push({ url: `http://${address}`, cache: new Container(`${name}-cache`, args, this.#setting) });
  }

  addPod(role, node = this.nodes[this.#podsMade % this.nodes.length]) {
    const name = `${role}-${++this.#podsMade}`;
    const supply = ["cache-sidecar", "--operator", role, "--pod-dir", name, "--node-cache-url", node.url];
    const pod = {
      role,
      node,
      sidecar: new Container(`${name}-sidecar`, supply, this.#setting),
      operator: new Container(name, ["operator", "job.mjs", role, "--pod-dir", name], this.#setting),
    };
    this.pods.push(pod);
    return pod;
  }

  removePod(pod, signal = "SIGTERM") {
    this.pods = this.pods.filter((other) => other !== pod);
    const left = pod.operator.stop(signal).then(() => pod.sidecar.stop(signal));
    this.#leaving.push(left);
    return left;
  }

  replicasOf(role) {
    return this.pods.filter((pod) => pod.role === role).length;
  }

  async stop(signal) {
    for (const pod of this.pods) this.removePod(pod, signal);
    await Promise.all(this.#leaving);
    await Promise.all(this.nodes.map(({ cache }) => cache.stop(signal)));
  }
}
