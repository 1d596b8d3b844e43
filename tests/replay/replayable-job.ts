import { Deployment } from "../support/deployment";
import { createTopic, produce } from "../support/kafka";
import { succeed, until } from "../support/processes";
import { writeFiles } from "../support/scratch";

export const labels = (label) => `id,label\n1,${label}\n`;

/**
 * Two operators with a shuffle between them, which each add the label of the version that they see. The second refuses
 * to open on the label "bad". An operator throws on the record 13 if the label is "poison-" and its name.
 */
export const twoOperators = (sink = "print()") => `
  env.registerTable("labels.csv", "labels", { key: "id" });
  const labelFor = (n, context, operator) => {
    const { label } = context.getTable("labels").get(1);
    if (n === 13 && label === "poison-" + operator) throw new Error("cannot label 13");
    return label;
  };
  class Second extends RichMapFunction {
    open() {
      if (this.getRuntimeContext().getTable("labels").get(1).label === "bad") throw new Error("a bad label");
    }
    map([n, first]) { return [n, first, labelFor(n, this.getRuntimeContext(), "second")].join(" "); }
  }
  env.fromTopic(TOPIC).map((n, context) => [n, labelFor(n, context, "first")]).name("first")
    .keyBy(([n]) => n).map(Second).name("second").${sink};`;

export class ReplayableJob extends Deployment {
  static async start(body = twoOperators(), { partitions = 1, env = {}, ...options } = {}) {
    const job = new ReplayableJob(body, { "labels.csv": labels("v1") }, { replayable: true, ...options });
    Object.assign(job.env, { SIDESTREAM_KAFKA_SESSION_TIMEOUT_MS: "4000" }, env);
    await createTopic(job.topic, partitions);
    await job.submit();
    job.cacheUrl = (await job.nodeCache()).url;
    job.sidecar(job.cacheUrl);
    return job;
  }

  sidestream(command, ...args) {
    return this.start([...command.split(" "), this.name, ...args]).done;
  }

  publish(label, ...flags) {
    writeFiles(this.folder, { "next.csv": labels(label) });
    return this.sidestream("artifact publish", "labels", "next.csv", ...flags);
  }

  send(...numbers) {
    return produce(this.topic, numbers);
  }

  async versions() {
    const { stdout } = await succeed(this.start(["artifact", "list", this.name, "--json"]));
    return JSON.parse(stdout).map(({ version }) => version);
  }

  /** Waits until killed members have left their groups, and returns the first result that is not about them. */
  reset(...flags) {
    return until(async () => {
      const result = await this.sidestream("reset", "--yes", ...flags);
      return !result.stderr.includes("is running") && result;
    });
  }

  async resetAndSubmit(...flags) {
    expect(await this.reset(...flags)).toMatchObject({ code: 0 });
    await this.submit();
  }
}

export const stopAll = (processes) => Promise.all(processes.map((one) => one.kill()));
export const linesOf = (operator, count) => operator.until(({ lines }) => lines.length >= count && lines);
