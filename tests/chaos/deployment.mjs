import { copyFileSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Container } from "./container.mjs";
import { freePort, LOOPBACK } from "./ports.mjs";
import { ROOT, reasonOf, SIDESTREAM, startProgram, succeeded } from "./programs.mjs";
import { writeFirstVersions } from "./versions.mjs";

export const OPERATORS = ["enrich", "count", "relay", "distinct", "archive"];
/** The operators that get a pod with two threads: the one with reference data, and the one with state. */
const WITH_THREADS = ["enrich", "count"];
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
    this.name = name;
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

  async submit() {
    const { cwd, env } = this.#setting;
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(ROOT, join(cwd, "node_modules", "sidestream"));
    copyFileSync(new URL("job.mjs", import.meta.url), join(cwd, "job.mjs"));
    writeFirstVersions(cwd);
    // The short timeouts are meant for the faults. A broker that has just started can exceed them, so submit gets
    // longer.
    const patient = { ...env, SIDESTREAM_KAFKA_REQUEST_TIMEOUT_MS: "30000" };
    await succeeded(startProgram([...SIDESTREAM, "submit", "job.mjs"], { cwd, env: patient }));
  }

  /** Returns whether the publish succeeded. */
  async publish(artifact, source) {
    const { cwd, env, note, onFailure } = this.#setting;
    const command = [...SIDESTREAM, "artifact", "publish", env.SIDESTREAM_JOB_NAME, artifact, source, "--no-wait"];
    const onLog = (line) => note(`publisher ${line}`);
    const ended = await startProgram(command, { cwd, env, onLog, onOutput: onLog }).ended;
    if (ended.status !== 0) onFailure("publisher", reasonOf(ended));
    return ended.status === 0;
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
    // Only one pod of an operator has two threads, or the threads could outnumber the partitions.
    const isThreaded = (pod) => pod.role === role && pod.operator.threads > 1;
    const threads = WITH_THREADS.includes(role) && !this.pods.some(isThreaded) ? 2 : 1;
    const operate = ["operator", "job.mjs", role, "--pod-dir", name, "--threads", String(threads)];
    const pod = {
      role,
      node,
      sidecar: new Container(`${name}-sidecar`, supply, this.#setting),
      operator: new Container(name, operate, { ...this.#setting, threads }),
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
