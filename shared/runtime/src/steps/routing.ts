// The ends of a chain that write to a topic, and how they choose its partitions.
import type { KeyOf, Output, Step } from "@sidestream/api";
import { SidestreamError } from "@sidestream/errors";
import { type Codec, encodeElement, encodeKey } from "@sidestream/formats";
import { type Header, type NewRecord, partitionForKey, recordSize, recordTooLarge } from "@sidestream/log";
import type { Counter } from "@sidestream/telemetry";
import type { ReferenceData } from "../reference/reference-data";
import type { Results } from "./outbox";
import { type Blamed, type Push, pushToAll, StepFailure } from "./push";

export interface TopicShape {
  readonly partitions: number;
  readonly recordLimit: number;
}

/** What a subtask's writers share. */
export interface Sender {
  readonly subtask: number;
  readonly run: number;
  readonly outbox: Results;
  readonly recordsOut: Counter;
  readonly data: ReferenceData;
  /** The record being processed, whose key and headers its results carry. */
  current: NewRecord;
  /** What keyBy gave for it. It is worked out once, upstream, where the value still has its class and getters. */
  key: unknown;
}

export function toOperator(
  step: Blamed,
  { topic, routing, target }: Output,
  { partitions, recordLimit }: TopicShape,
  sender: Sender,
): Push {
  const send =
    (choose: (key: unknown) => number): Push =>
    (value) => {
      const routedBy = routing.kind === "key" ? keyFor(target, routing.keyOf, value) : value;
      const { key } = sender.current;
      const headers = headersOf(sender);
      let record: NewRecord;
      let partition: number;
      try {
        record = { key, value: encodeElement(value, sender.run, routedBy), headers };
        partition = choose(routedBy);
        requireFit(record, topic, recordLimit);
      } catch (error) {
        throw new StepFailure(step, error, true);
      }
      sender.recordsOut.inc();
      return sender.outbox.add(topic, partition, record);
    };
  const inTurn = takeTurns(sender.subtask, partitions);
  switch (routing.kind) {
    case "forward":
      return send(() => sender.subtask % partitions);
    case "rebalance":
      return send(inTurn);
    case "rescale":
      return send(() => (sender.current.key ? partitionForKey(sender.current.key, partitions) : inTurn()));
    case "key":
      return send((key) => partitionForKey(routingKey(key), partitions));
    case "broadcast":
      return pushToAll(Array.from({ length: partitions }, (_, partition) => send(() => partition)));
  }
}

export function toTopic(
  step: Blamed,
  { topic, keyOf }: Step & { kind: "toTopic" },
  codec: Codec<unknown>,
  { partitions, recordLimit }: TopicShape,
  sender: Sender,
): Push {
  return (value) => {
    const { key } = sender.current;
    const headers = headersOf(sender);
    let record: NewRecord;
    try {
      record = { key: keyOf ? recordKey(keyOf, value) : key, value: codec.encode(value), headers };
      requireFit(record, topic, recordLimit);
    } catch (error) {
      throw new StepFailure(step, error, true);
    }
    // Records without a key stay together, so that the order within an input partition is kept.
    return sender.outbox.add(
      topic,
      record.key ? partitionForKey(record.key, partitions) : sender.subtask % partitions,
      record,
    );
  };
}

/** Checked here, where the failure still belongs to one record and one step. */
function requireFit(record: NewRecord, topic: string, limit: number): void {
  if (recordSize(record) > limit) throw recordTooLarge(topic, recordSize(record));
}

function headersOf({ current: { headers }, data: { stamps } }: Sender): readonly Header[] {
  return stamps.length === 0
    ? headers
    : [...headers.filter(([name]) => !stamps.some(([stamp]) => stamp === name)), ...stamps];
}

function takeTurns(first: number, partitions: number): () => number {
  let last = first - 1;
  return () => {
    last = (last + 1) % partitions;
    return last;
  };
}

function keyFor(target: Blamed, keyOf: KeyOf, value: unknown): unknown {
  try {
    const key = keyOf(value);
    if (key !== undefined || value === undefined) return key;
    throw new SidestreamError("its key is undefined. Check the field's name, or return null for values that have none");
  } catch (error) {
    throw new StepFailure(target, error);
  }
}

/** Strings and bytes land where a Java producer would put them. */
function routingKey(key: unknown): Buffer {
  return typeof key === "string" ? Buffer.from(key) : Buffer.isBuffer(key) ? key : encodeKey(key);
}

function recordKey(keyOf: KeyOf, value: unknown): Buffer | null {
  const key = keyOf(value);
  if (key === null) return null;
  if (typeof key === "string" || typeof key === "number" || typeof key === "bigint") return Buffer.from(String(key));
  if (Buffer.isBuffer(key)) return Buffer.from(key);
  throw new SidestreamError(`the key must be a string, a number, a Buffer or null, not ${typeof key}`);
}
