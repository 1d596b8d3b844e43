// Content that a cluster cannot fetch by itself is kept in Kafka, in chunks, so that no object store is needed.
import { randomUUID } from "node:crypto";
import { SidestreamError } from "@sidestream/errors";
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";
import { type Log, NO_HEADERS, readRange } from "@sidestream/log";
import { type BlobLocation, blobTopicOf } from "@sidestream/registry";

interface BlobChunk {
  readonly blobId: string;
  readonly index: number;
  readonly data: Buffer;
}

/** Half of Kafka's default limit for a record. */
const CHUNK_BYTES = 512 * 1024;
const chunkCodec: OwnRecordCodec<BlobChunk> = ownRecordCodec("blob-chunk");

export async function uploadBlob(
  log: Log,
  job: string,
  content: AsyncIterable<Buffer>,
  signal: AbortSignal,
): Promise<BlobLocation> {
  const topic = blobTopicOf(job);
  // An id of its own, rather than the digest, keeps compaction from mixing this upload with a broken-off one.
  const location = { id: randomUUID(), fromOffset: (await log.ranges(topic))[0]?.end ?? 0 };
  let index = 0;
  try {
    for await (const data of rechunk(content)) {
      signal.throwIfAborted();
      const record = {
        key: Buffer.from(`${location.id}/${index}`),
        value: chunkCodec.encode({ blobId: location.id, index, data }),
        headers: NO_HEADERS,
      };
      await log.append([{ topic, partition: 0, records: [record] }]);
      index += 1;
    }
  } catch (error) {
    // Nothing will ever refer to these chunks. If Kafka is the trouble, they have to stay.
    if (!(error instanceof SidestreamError)) await deleteBlob(log, job, location, index * CHUNK_BYTES);
    throw error;
  }
  return location;
}

export async function* readBlob(
  log: Log,
  job: string,
  { id, fromOffset }: BlobLocation,
  size: number,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  if (size === 0) return;
  const topic = blobTopicOf(job);
  const [{ start, end } = { start: 0, end: 0 }] = await log.ranges(topic);
  let index = 0;
  let left = size;
  for await (const records of readRange(log, topic, 0, { start: Math.max(start, fromOffset), end }, signal)) {
    for (const { key, value } of records) {
      if (!value || String(key) !== `${id}/${index}`) continue;
      const { data } = chunkCodec.decode(value);
      yield data;
      index += 1;
      left -= data.length;
      if (left <= 0) return;
    }
  }
  throw new SidestreamError(`its chunk ${index} is missing from the topic "${topic}"`);
}

/** Compaction then frees the space. */
export function deleteBlob(log: Log, job: string, { id }: BlobLocation, size: number): Promise<void> {
  const records = Array.from({ length: Math.ceil(size / CHUNK_BYTES) }, (_, index) => ({
    key: Buffer.from(`${id}/${index}`),
    value: null,
    headers: NO_HEADERS,
  }));
  return log.append([{ topic: blobTopicOf(job), partition: 0, records }]);
}

async function* rechunk(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let parts: Buffer[] = [];
  let size = 0;
  for await (const part of content) {
    parts.push(part);
    size += part.length;
    while (size >= CHUNK_BYTES) {
      const joined = Buffer.concat(parts);
      yield joined.subarray(0, CHUNK_BYTES);
      parts = [joined.subarray(CHUNK_BYTES)];
      size -= CHUNK_BYTES;
    }
  }
  if (size > 0) yield Buffer.concat(parts);
}
