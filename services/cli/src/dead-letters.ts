import { isUtf8 } from "node:buffer";
import { deadLetterTopicOf, inputTopicOf } from "@sidestream/api";
import { SidestreamError } from "@sidestream/errors";
import { decodeElement, toJson } from "@sidestream/formats";
import { type Log, readRange } from "@sidestream/log";
import type { Registry } from "@sidestream/registry";
import { type DeadLetter, deadLetterCodec, writeText } from "@sidestream/runtime";
import type { ServiceSetting } from "@sidestream/service";
import { withSubmitted } from "./submitted-job";

/** Prints a line of JSON for each dead letter that has not been replayed. */
export function list(job: string, setting: ServiceSetting): Promise<void> {
  return withSubmitted(job, setting, async ({ log, registry }) => {
    for await (const { letters } of waiting(log, registry, setting.signal)) {
      await writeText(process.stdout, letters.map((letter) => `${toJson(readable(letter, registry))}\n`).join(""));
    }
  });
}

/** Writes each dead letter back where it was read from. One that fails again becomes a new dead letter. */
export function replay(job: string, setting: ServiceSetting): Promise<void> {
  return withSubmitted(job, setting, async ({ log, registry }) => {
    let count = 0;
    for await (const { letters, nextOffset } of waiting(log, registry, setting.signal)) {
      for (const letter of letters) requireReader(letter, registry);
      await log.append(
        letters.map(({ topic, partition, key, value, headers }) => ({
          topic,
          partition,
          records: [{ key, value, headers: headers.map(({ name, value: content }) => [name, content] as const) }],
        })),
      );
      // Only now, so that a replay that is cut short repeats a letter rather than losing it.
      await log.trim(deadLetterTopicOf(registry.jobName), new Map([[0, nextOffset]]));
      count += letters.length;
    }
    await writeText(process.stdout, `Replayed ${count} dead letters.\n`);
  });
}

async function* waiting(
  log: Log,
  { jobName }: Registry,
  signal: AbortSignal,
): AsyncGenerator<{ letters: DeadLetter[]; nextOffset: number }> {
  const topic = deadLetterTopicOf(jobName);
  const [range] = (await log.partitionCount(topic)) === undefined ? [] : await log.ranges(topic);
  if (!range) return;
  for await (const records of readRange(log, topic, 0, range, signal)) {
    const last = records.at(-1);
    if (last)
      yield {
        letters: records.map(({ value }) => deadLetterCodec.decode(value as Buffer)),
        nextOffset: last.offset + 1,
      };
  }
}

function requireReader({ topic, operator }: DeadLetter, { job }: Registry): void {
  if (
    job?.operators.some(
      ({ inputTopic, replayable, endOffsets }) => inputTopic === topic && !replayable && endOffsets === null,
    )
  )
    return;
  throw new SidestreamError(
    `A dead letter of the operator "${operator}" came from "${topic}", where nothing would read it: that operator is gone, or its ` +
      "input has ended. The letter and those after it are kept. A bounded job processes its records again when it is run again.",
  );
}

function readable(letter: DeadLetter, { jobName }: Registry): object {
  const { formatVersion: _, key, value, headers, failedAt, ...rest } = letter as DeadLetter & { formatVersion: number };
  const show = (data: Buffer | null): unknown =>
    data === null ? null : isUtf8(data) ? data.toString() : { base64: data };
  const isOwn = letter.topic === inputTopicOf(jobName, letter.operator);
  const shown = {
    key: show(key),
    value: isOwn ? decodeElement(value).value : show(value),
    headers: headers.map((header) => [header.name, show(header.value)]),
  };
  return { ...rest, failedAt: new Date(failedAt), ...shown };
}
