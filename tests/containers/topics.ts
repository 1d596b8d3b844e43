import { uniqueName } from "../support/scratch";

const DELIMITER = "<next-record>";

/** Reads and writes topics with kcat, an independent client, from a pod that has it. */
export class Topics {
  constructor(
    private readonly pod,
    private readonly brokers,
  ) {}

  async produce(topic, partition, values) {
    const target = `/tmp/${uniqueName()}`;
    const content = Buffer.concat(values.flatMap((value) => [value, Buffer.from(DELIMITER)]));
    await this.pod.sandbox.started.copyContentToContainer([{ content, target, mode: 0o644 }]);
    await this.kcat("-P", "-t", topic, "-p", String(partition), "-D", DELIMITER, "-l", target);
  }

  async readJson(topic) {
    const text = await this.kcat("-C", "-t", topic, "-e", "-q", "-X", "fetch.wait.max.ms=20");
    return text
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  }

  private kcat(...args) {
    return this.pod.sandbox.exec("kcat", "-b", this.brokers, ...args);
  }
}
