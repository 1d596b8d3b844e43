import { quoteAll } from "@sidestream/errors";
import { type Append, type NewRecord, recordSize, recordTooLarge } from "@sidestream/log";
import { type Cluster, settleAll } from "./cluster";
import { produceRequest } from "./data-requests";
import { type BatchIdentity, encodeBatch } from "./encode-batch";
import { errorFromCode, errorType } from "./kafkajs-internals";

/** Under Kafka's default limit of about 1 MiB for a batch. */
const BATCH_BYTES = 1_000_000;
const REQUEST_BYTES = 16 * 1024 * 1024;
const SEQUENCE_WRAP = 2 ** 31;

/** One partition's share of an append. */
interface Lane {
  readonly key: string;
  readonly topic: string;
  readonly partition: number;
  records: readonly NewRecord[];
  stored: number;
  /** Kept until it is acknowledged, so that a retry sends the same bytes under the same sequence. */
  batch?: { readonly data: Buffer; readonly count: number };
}

/**
 * An idempotent producer with one batch in flight for each partition, so a lost acknowledgement neither repeats nor
 * reorders records. Callers choose partitions, which therefore stay the same on a retry.
 */
export class KafkaWriter {
  private readonly identities = new Map<string, BatchIdentity>();
  private readonly batchLimits = new Map<string, number>();
  private fresh: BatchIdentity | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly cluster: Cluster) {}

  append(appends: readonly Append[]): Promise<void> {
    const lanes = new Map<string, Lane>();
    for (const { topic, partition, records } of appends) {
      const key = `${topic}/${partition}`;
      const lane = lanes.get(key);
      if (lane) lane.records = lane.records.concat(records);
      else if (records.length > 0) lanes.set(key, { key, topic, partition, records, stored: 0 });
    }
    if (lanes.size === 0) return Promise.resolve();
    const done = this.queue.then(() => this.drain([...lanes.values()]));
    this.queue = done.catch(() => undefined);
    return done;
  }

  private async drain(lanes: readonly Lane[]): Promise<void> {
    const what = `write to ${quoteAll(new Set(lanes.map(({ topic }) => topic)))}`;
    const unfinished = (): Lane[] => lanes.filter((lane) => lane.stored < lane.records.length);
    try {
      while (unfinished().length > 0) await this.cluster.retry(what, () => this.sendRound(unfinished()));
    } catch (error) {
      // The broker may or may not hold the last batches, so their sequence numbers must never be used again.
      for (const lane of unfinished()) this.forgetIdentity(lane);
      throw error;
    }
  }

  private async sendRound(lanes: readonly Lane[]): Promise<void> {
    const ready: Array<Lane & { data: Buffer }> = [];
    let size = 0;
    for (const lane of lanes) {
      if (size > REQUEST_BYTES) break;
      lane.batch ??= this.nextBatch(lane, await this.identityOf(lane));
      ready.push({ ...lane, data: lane.batch.data });
      size += lane.batch.data.length;
    }
    const byKey = new Map(lanes.map((lane) => [lane.key, lane]));
    const requests = (await this.cluster.byLeader(ready)).map(async ({ address, items }) => {
      const request = produceRequest(items, this.cluster.config.requestTimeoutMs);
      const { results } = await this.cluster.onBroker(address, ({ connection }) => connection.send(request));
      const failures = results.map(({ topic, partition, errorCode }) =>
        this.settle(byKey.get(`${topic}/${partition}`) as Lane, errorCode),
      );
      const failure = failures.find((error) => error !== undefined);
      if (failure) throw failure;
    });
    await settleAll(requests);
  }

  /** Applies the broker's answer to a lane, and gives the error if one remains. */
  private settle(lane: Lane, errorCode: number): Error | undefined {
    const { data, count } = lane.batch as NonNullable<Lane["batch"]>;
    const error = errorCode === 0 ? undefined : errorFromCode(errorCode);
    switch (errorType(error)) {
      case "":
      case "DUPLICATE_SEQUENCE_NUMBER": {
        const identity = this.identities.get(lane.key) as BatchIdentity;
        this.identities.set(lane.key, { ...identity, sequence: (identity.sequence + count) % SEQUENCE_WRAP });
        lane.stored += count;
        lane.batch = undefined;
        return undefined;
      }
      case "MESSAGE_TOO_LARGE":
      case "RECORD_LIST_TOO_LARGE":
        if (count === 1) return recordTooLarge(lane.topic, data.length);
        this.batchLimits.set(lane.topic, data.length / 2);
        lane.batch = undefined;
        return undefined;
      case "UNKNOWN_PRODUCER_ID":
      case "OUT_OF_ORDER_SEQUENCE_NUMBER":
        // The broker has forgotten this producer. Starting anew may repeat the batch, but cannot lose it.
        this.forgetIdentity(lane);
        return Object.assign(error as Error, { retriable: true });
      default:
        return error;
    }
  }

  private nextBatch({ topic, records, stored }: Lane, identity: BatchIdentity): Lane["batch"] & object {
    const limit = this.batchLimits.get(topic) ?? BATCH_BYTES;
    let end = stored + 1;
    for (let size = recordSize(records[stored] as NewRecord); end < records.length; end += 1) {
      size += recordSize(records[end] as NewRecord);
      if (size > limit) break;
    }
    return { data: encodeBatch(records.slice(stored, end), identity, Date.now()), count: end - stored };
  }

  private async identityOf({ key }: Lane): Promise<BatchIdentity> {
    let identity = this.identities.get(key);
    if (!identity) {
      this.fresh ??= await this.cluster.onAnyBroker(async ({ broker }) => {
        const { producerId, producerEpoch } = await broker.initProducerId({
          transactionalId: null,
          transactionTimeout: 0,
        });
        return { producerId: BigInt(producerId), producerEpoch, sequence: 0 };
      });
      identity = this.fresh;
      this.identities.set(key, identity);
    }
    return identity;
  }

  private forgetIdentity(lane: Lane): void {
    this.identities.delete(lane.key);
    this.fresh = undefined;
    lane.batch = undefined;
  }
}
