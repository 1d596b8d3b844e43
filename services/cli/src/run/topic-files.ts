// Files that stand in for outside topics on the embedded log.
import { createReadStream } from "node:fs";
import { open, stat } from "node:fs/promises";
import { extname, resolve } from "node:path";
import { addAbortSignal, type Writable } from "node:stream";
import { type Plan, type ReferenceTopic, referenceTopicsOf, type Step, topicSourcesOf } from "@sidestream/api";
import { errorCode, messageOf, SidestreamError } from "@sidestream/errors";
import { type Format, readCsvRows, readJsonArray, readJsonLines, readLines, toLine } from "@sidestream/formats";
import { NO_HEADERS, partitionForKey } from "@sidestream/log";
import { type CodecOwner, codecFor, Outbox, writeText } from "@sidestream/runtime";
import { whenAborted } from "@sidestream/waiting";

const NEWLINE = Buffer.from("\n");

interface Input {
  readonly topic: string;
  readonly file: string;
  readonly keyField: string | undefined;
}

export async function fillTopic(
  owner: CodecOwner,
  { topic, file, keyField }: Input,
  signal: AbortSignal,
): Promise<void> {
  const { log, plan } = owner;
  const { format } = [...topicSourcesOf(plan), ...referenceTopicsOf(plan)].find(
    (source) => source.topic === topic,
  ) as ReferenceTopic;
  if (keyField === undefined && [...plan.topicTables.values()].some((table) => table.topic === topic)) {
    throw new SidestreamError(
      `The topic "${topic}" is a table, so its records need keys. Pass --input-key ${topic}=FIELD.`,
    );
  }
  const codec = codecFor({ topic, format }, owner, signal);
  await codec.prepareToEncode?.();
  const partitions = await log.ensureTopic({ name: topic, partitions: partitionsOf(plan, topic), keep: "default" });
  const name = file === "-" ? "stdin" : file;
  const outbox = new Outbox(log);
  let count = 0;
  const encode = (value: unknown): Buffer => {
    try {
      return codec.encode(value);
    } catch (error) {
      throw new SidestreamError(
        `${name}, record ${count + 1}: cannot write it to "${topic}" as ${format.name}: ${messageOf(error)}.`,
      );
    }
  };
  const keyOf = (value: unknown): Buffer | null => {
    const key = keyField === undefined ? null : (value as Record<string, unknown> | null)?.[keyField];
    if (key === undefined)
      throw new SidestreamError(`${name}, record ${count + 1}: it has no field "${keyField}" to take its key from.`);
    return key === null ? null : Buffer.from(toLine(key));
  };
  try {
    for await (const value of valuesOf(
      name,
      addAbortSignal(signal, file === "-" ? process.stdin : createReadStream(file)),
      format,
    )) {
      const key = keyOf(value);
      await outbox.add(topic, key ? partitionForKey(key, partitions) : count % partitions, {
        key,
        value: encode(value),
        headers: NO_HEADERS,
      });
      count += 1;
    }
  } catch (error) {
    throw errorCode(error) === undefined
      ? error
      : new SidestreamError(`Cannot read ${name} for the topic "${topic}": ${messageOf(error)}`);
  }
  await outbox.flush();
}

function partitionsOf(plan: Plan, topic: string): number {
  const stated = plan.operators.find(
    ({ inputTopic, parallelism }) => inputTopic === topic && typeof parallelism === "number",
  )?.parallelism;
  return (stated as number | undefined) ?? plan.defaultParallelism ?? 1;
}

async function* valuesOf(
  name: string,
  content: AsyncIterable<Buffer>,
  format: Format<unknown>,
): AsyncGenerator<unknown> {
  const source = { name, content };
  const extension = extname(name).toLowerCase();
  if (format.name === "text") yield* readLines(source);
  else if (format.name === "bytes") for await (const line of readLines(source)) yield Buffer.from(line);
  else if (extension === ".csv" || extension === ".tsv") yield* readCsvRows(source);
  else yield* extension === ".json" ? readJsonArray(source) : readJsonLines(source);
}

/** Opens the output files by topic. Topics that name one file share it. */
export async function openOutputs(
  outputs: ReadonlyMap<string, string>,
  inputFiles: readonly string[],
): Promise<Map<string, Writable>> {
  const identity = (file: string): Promise<string | undefined> =>
    stat(file).then(
      (info) => (info.isFile() ? `${info.dev}/${info.ino}` : undefined),
      () => undefined,
    );
  const inputs = new Set(await Promise.all(inputFiles.map(identity)));
  const opened = new Map<string, Writable>();
  const byTopic = new Map<string, Writable>();
  for (const [topic, file] of outputs) {
    const existing = await identity(file);
    if (existing !== undefined && inputs.has(existing))
      throw new SidestreamError(`--output would overwrite ${file}, which is also an --input.`);
    const stream = file === "-" ? process.stdout : (opened.get(resolve(file)) ?? (await openFile(file)));
    opened.set(resolve(file), stream);
    byTopic.set(topic, stream);
  }
  return byTopic;
}

async function openFile(file: string): Promise<Writable> {
  const handle = await open(file, "w").catch((error: unknown) => {
    throw new SidestreamError(`Cannot write to ${file}: ${messageOf(error)}`);
  });
  // Each write reports its own failure.
  return handle.createWriteStream().on("error", () => undefined);
}

/** Creates an output topic, and gives the task that empties it into `file` until the job has ended. */
export async function drainTopic(
  owner: CodecOwner,
  { topic, format }: Step & { kind: "toTopic" },
  file: Writable | undefined,
  signal: AbortSignal,
): Promise<(jobEnded: AbortSignal) => Promise<void>> {
  const { log, plan, logger } = owner;
  const codec = codecFor({ topic, format }, owner, signal);
  const readByJob = topicSourcesOf(plan).some((source) => source.topic === topic);
  // As a group member on a topic that is kept until trimmed, a slow file holds the job back instead of filling memory.
  await log.ensureTopic({
    name: topic,
    partitions: readByJob ? partitionsOf(plan, topic) : 1,
    keep: readByJob ? "default" : "untilTrimmed",
  });
  const positions = new Map((await log.ranges(topic)).map(({ end }, partition) => [partition, end]));
  const lineOf = (value: Buffer): Buffer =>
    format.name === "bytes" || format.name === "json" ? value : Buffer.from(toLine(codec.decode(value)));
  return async (jobEnded) => {
    const member = log.member("output", topic);
    const assignment = await member.join(jobEnded);
    const isDrained = async (): Promise<boolean> =>
      jobEnded.aborted && (await log.ranges(topic)).every(({ end }, partition) => end === positions.get(partition));
    let count = 0;
    try {
      while (!(await isDrained())) {
        const reader = log.reader(topic);
        const stopListening = whenAborted(jobEnded.aborted ? undefined : jobEnded, () => reader.close());
        for (const { partition, records, nextOffset } of await reader.read(positions).finally(stopListening)) {
          if (file)
            await writeText(file, Buffer.concat(records.flatMap(({ value }) => [lineOf(value as Buffer), NEWLINE])));
          count += records.length;
          positions.set(partition, nextOffset);
        }
        await assignment?.commit(positions, "");
        if (!readByJob) await log.trim(topic, positions);
      }
    } finally {
      await member.leave();
    }
    if (!file && !readByJob && count > 0)
      logger.warn(`${count} records for the topic "${topic}" were not kept. Pass --output ${topic}=- to see them.`);
  };
}
