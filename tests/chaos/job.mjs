// The job under test: enrich → count → relay, and a `distinct` beside them, where it cannot hide their duplicates.
import { readFileSync } from "node:fs";
import { RichMapFunction, StreamEnvironment } from "sidestream";

const { SIDESTREAM_JOB_NAME: name, CHAOS_GUARANTEE: guarantee } = process.env;
const PARTITIONS = 4;

class Label extends RichMapFunction {
  open() {
    this.labels = JSON.parse(readFileSync(this.getRuntimeContext().getDistributedCache().getFile("labels"), "utf8"));
  }

  map(record) {
    return { ...record, label: this.labels[record.key], count: 1 };
  }
}

const env = new StreamEnvironment({ name, guarantee }).setParallelism(PARTITIONS);
env.registerCachedFile("labels.json", "labels");

const labelled = env.fromTopic(`${name}-in`).setParallelism(PARTITIONS).name("enrich").map(Label);
labelled
  .keyBy(({ key }) => key)
  .reduce((soFar, record) => ({ ...record, count: soFar.count + 1 }))
  .name("count")
  .map((record) => record)
  .startNewChain()
  .name("relay")
  .toTopic(`${name}-counted`);
labelled
  .distinct(({ group }) => group)
  .name("distinct")
  .toTopic(`${name}-firsts`);

export default env;
