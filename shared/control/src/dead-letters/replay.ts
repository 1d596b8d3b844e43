import { SidestreamError } from "@sidestream/base";
import type { DeadLetter } from "@sidestream/formats";
import type { Log } from "@sidestream/log";
import { REPLAY_HEADER, SOURCE_HEADER, withoutSetId } from "@sidestream/log";
import type { Registry } from "@sidestream/registry";
import { readsInternalTopic } from "../internal-topic";
import { takeLetters } from "./dead-letter-topic";

/** Writes each dead letter back to the partition that it was read from, and returns how many there were. */
export function replayLetters(log: Log, registry: Registry, signal: AbortSignal): Promise<number> {
  return takeLetters(log, registry.jobName, Number.POSITIVE_INFINITY, signal, async (letter) => {
    const { topic, partition, key, value, timestamp } = letter;
    requireReader(letter, registry);
    // The record gets the current versions, since a version may be why it failed, and its own may be gone by now.
    const own = letter.headers.map(
      ({ name, value }) => [name, value && name === SOURCE_HEADER.name ? withoutSetId(value) : value] as const,
    );
    // With its old time as its Kafka timestamp, the record could be refused, or deleted before it is read.
    const isInternal = readsInternalTopic(registry.jobName, { name: letter.operator, inputTopic: topic });
    const headers = timestamp === undefined ? own : (isInternal ? SOURCE_HEADER : REPLAY_HEADER).addTo(own, timestamp);
    await log.append([{ topic, partition, records: [{ key, value, headers }] }]);
  });
}

/** Throws unless an operator still reads the dead letter's partition. Otherwise replaying would lose the record. */
function requireReader({ topic, partition, operator }: DeadLetter, registry: Registry): void {
  if (
    registry.job?.operators.some(
      (record) =>
        record.inputTopic === topic &&
        !record.replayable &&
        record.endOffsets === null &&
        !registry.hasFinished(record, partition),
    )
  )
    return;
  throw new SidestreamError(
    `A dead letter of the operator "${operator}" came from "${topic}", where nothing would read it: that operator is gone, or its ` +
      "input has ended. The letter and those after it are kept; `dead-letters drop` removes it.",
  );
}
