import { crc32c } from "@node-rs/crc32";
import type { NewRecord } from "@sidestream/log";
import { At, MAGIC, TRANSACTIONAL_BIT } from "./batch-layout";
import { COMPRESSIONS, type Compression, compress } from "./compression";

export interface BatchIdentity {
  readonly producerId: bigint;
  readonly producerEpoch: number;
  readonly sequence: number;
  readonly transactional?: boolean;
}

export function encodeBatch(
  records: readonly NewRecord[],
  identity: BatchIdentity,
  timestamp: number,
  compression: Compression = "none",
): Buffer {
  const plain = encodeRecords(records);
  const compressed = compress(plain.subarray(At.records), compression);
  const batch = compressed ? Buffer.concat([plain.subarray(0, At.records), compressed]) : plain;
  const compressionBits = compressed ? COMPRESSIONS.indexOf(compression) : 0;
  batch.writeBigInt64BE(0n, At.baseOffset);
  batch.writeInt32BE(batch.length - At.leaderEpoch, At.length);
  batch.writeInt32BE(-1, At.leaderEpoch);
  batch.writeInt8(MAGIC, At.magic);
  batch.writeInt16BE((identity.transactional ? TRANSACTIONAL_BIT : 0) | compressionBits, At.attributes);
  batch.writeInt32BE(records.length - 1, At.lastOffsetDelta);
  batch.writeBigInt64BE(BigInt(timestamp), At.baseTimestamp);
  batch.writeBigInt64BE(BigInt(timestamp), At.maxTimestamp);
  batch.writeBigInt64BE(identity.producerId, At.producerId);
  batch.writeInt16BE(identity.producerEpoch, At.producerEpoch);
  batch.writeInt32BE(identity.sequence, At.baseSequence);
  batch.writeInt32BE(records.length, At.recordCount);
  batch.writeUInt32BE(crc32c(batch.subarray(At.attributes)), At.crc);
  return batch;
}

/** Written straight into one buffer, after room for the batch's header. */
function encodeRecords(records: readonly NewRecord[]): Buffer {
  const sizes = records.map(bodySize);
  const batch = Buffer.allocUnsafe(
    sizes.reduce((total, size) => total + varintSize(size) + size, At.records as number),
  );
  let at: number = At.records;
  for (let index = 0; index < records.length; index += 1) {
    const { key, value, headers } = records[index] as NewRecord;
    at = writeVarint(batch, at, sizes[index] as number);
    batch[at++] = 0; // attributes
    batch[at++] = 0; // timestamp delta
    at = writeVarint(batch, at, index);
    at = writeField(batch, at, key);
    at = writeField(batch, at, value);
    at = writeVarint(batch, at, headers.length);
    for (const [name, content] of headers) at = writeField(batch, writeField(batch, at, Buffer.from(name)), content);
  }
  return batch;
}

function bodySize({ key, value, headers }: NewRecord, index: number): number {
  let size = 2 + varintSize(index) + fieldSize(key?.length) + fieldSize(value?.length) + varintSize(headers.length);
  for (const [name, content] of headers) size += fieldSize(Buffer.byteLength(name)) + fieldSize(content?.length);
  return size;
}

function fieldSize(length: number | undefined): number {
  return length === undefined ? 1 : varintSize(length) + length;
}

function varintSize(nonNegative: number): number {
  return nonNegative < 64 ? 1 : Math.ceil((33 - Math.clz32(nonNegative)) / 7);
}

function writeField(batch: Buffer, at: number, content: Buffer | null): number {
  const start = writeVarint(batch, at, content === null ? -1 : content.length);
  if (content === null) return start;
  batch.set(content, start);
  return start + content.length;
}

function writeVarint(batch: Buffer, start: number, value: number): number {
  let at = start;
  let rest = ((value << 1) ^ (value >> 31)) >>> 0;
  while (rest > 0x7f) {
    batch[at++] = (rest & 0x7f) | 0x80;
    rest >>>= 7;
  }
  batch[at++] = rest;
  return at;
}
