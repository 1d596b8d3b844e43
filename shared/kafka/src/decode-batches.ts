import { crc32c } from "@node-rs/crc32";
import { SidestreamError } from "@sidestream/errors";
import { type Header, type LogRecord, NO_HEADERS } from "@sidestream/log";
import { At, COMPRESSION_BITS, CONTROL_BIT, MAGIC, TRANSACTIONAL_BIT } from "./batch-layout";
import { expand } from "./compression";

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface DecodedRecords {
  readonly records: LogRecord[];
  readonly nextOffset: number;
}

/** Compressed batches can expand a thousandfold. What lies past this is left for the next fetch. */
const MOST_DECODED_BYTES = 4 * 1024 * 1024;

/**
 * The committed records from `fromOffset` on, in one partition's part of a fetch. The next offset follows the batch
 * headers rather than the records, so that markers, aborted batches and batches emptied by compaction are passed.
 */
export function decodeBatches(
  data: Buffer,
  fromOffset: number,
  aborted: readonly AbortedTransaction[],
): DecodedRecords {
  const records: LogRecord[] = [];
  const upcoming = [...aborted].sort((one, other) => other.firstOffset - one.firstOffset);
  const abortedProducers = new Set<number>();
  let nextOffset = fromOffset;
  let decodedBytes = 0;
  for (let start = 0; start + At.leaderEpoch <= data.length && decodedBytes < MOST_DECODED_BYTES; ) {
    const end = start + At.leaderEpoch + data.readInt32BE(start + At.length);
    if (end > data.length) break; // The broker cuts the last batch at the size limit.
    const batch = data.subarray(start, end);
    start = end;
    const baseOffset = Number(checked(batch, nextOffset).readBigInt64BE(At.baseOffset));
    const lastOffset = baseOffset + batch.readInt32BE(At.lastOffsetDelta);
    const attributes = batch.readInt16BE(At.attributes);
    const producerId = Number(batch.readBigInt64BE(At.producerId));
    while ((upcoming.at(-1)?.firstOffset ?? Number.POSITIVE_INFINITY) <= lastOffset) {
      abortedProducers.add((upcoming.pop() as AbortedTransaction).producerId);
    }
    if (attributes & CONTROL_BIT) {
      abortedProducers.delete(producerId);
    } else if (!(attributes & TRANSACTIONAL_BIT && abortedProducers.has(producerId))) {
      const body = expand(batch.subarray(At.records), attributes & COMPRESSION_BITS, baseOffset);
      new RecordCursor(body).readInto(records, batch.readInt32BE(At.recordCount), baseOffset, fromOffset);
      decodedBytes += body.length;
    }
    nextOffset = Math.max(nextOffset, lastOffset + 1);
  }
  return { records, nextOffset };
}

function checked(batch: Buffer, offset: number): Buffer {
  if (batch.length > At.magic && batch[At.magic] !== MAGIC) {
    throw new SidestreamError(`the records at offset ${offset} are in a format from before Kafka 0.11`);
  }
  if (batch.length < At.records || batch.readUInt32BE(At.crc) !== crc32c(batch.subarray(At.attributes))) {
    throw new SidestreamError(`the batch at offset ${offset} is corrupt: its checksum does not match`);
  }
  return batch;
}

class RecordCursor {
  private at = 0;

  constructor(private readonly body: Buffer) {}

  readInto(records: LogRecord[], count: number, baseOffset: number, fromOffset: number): void {
    for (let left = count; left > 0; left -= 1) {
      const length = this.varint();
      const end = this.at + length;
      if (length <= 0 || end > this.body.length)
        throw new SidestreamError(`the batch at offset ${baseOffset} is cut short`);
      this.at += 1; // attributes
      this.varint(); // timestamp delta
      const offset = baseOffset + this.varint();
      if (offset >= fromOffset)
        records.push({ offset, key: this.field(), value: this.field(), headers: this.headers() });
      this.at = end;
    }
  }

  private headers(): readonly Header[] {
    const count = this.varint();
    if (count === 0) return NO_HEADERS;
    const headers: Header[] = [];
    while (headers.length < count && this.at < this.body.length) headers.push([String(this.field()), this.field()]);
    return headers;
  }

  private field(): Buffer | null {
    const length = this.varint();
    if (length < 0) return null;
    this.at += length;
    return this.body.subarray(this.at - length, this.at);
  }

  private varint(): number {
    let byte = this.body[this.at++] as number;
    let zigzag = byte & 0x7f;
    for (let shift = 7; byte & 0x80; shift += 7) {
      byte = this.body[this.at++] as number;
      zigzag |= (byte & 0x7f) << shift;
    }
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }
}
