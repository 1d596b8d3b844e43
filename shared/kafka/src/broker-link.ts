import { readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { type ConnectionOptions, createSecureContext } from "node:tls";
import type { KafkaConfig } from "@sidestream/config";
import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Logger } from "kafkajs";
import { Broker, type Connection, ConnectionPool, createSocketFactory } from "./kafkajs-internals";

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Every failure that kafkajs would log is also thrown, and reported where it is handled. */
const ignore = (): void => undefined;
const silent: Logger = {
  info: ignore,
  error: ignore,
  warn: ignore,
  debug: ignore,
  setLogLevel: ignore,
  namespace: () => silent,
};

export function connectionLost(message: string): Error {
  return Object.assign(new Error(message), { name: "KafkaJSConnectionError", retriable: true });
}

/**
 * One kafkajs connection to one broker, used until its first fault and then replaced. kafkajs would reconnect by
 * itself, but keeps the half-read response of the old socket and takes it for the start of the next one.
 */
export class BrokerLink {
  readonly broker: Broker;
  readonly connection: Connection;
  readonly ready: Promise<void>;
  private readonly closed: Promise<never>;
  private reportClosed: (error: Error) => void = ignore;
  private connected = false;

  constructor(address: Address, config: KafkaConfig) {
    const { mechanism, username, password } = config.sasl;
    const pool = new ConnectionPool({
      ...address,
      logger: silent,
      clientId: config.clientId,
      connectionTimeout: config.connectTimeoutMs,
      requestTimeout: config.requestTimeoutMs,
      ssl: tlsOptions(config.tls),
      sasl: mechanism === "none" ? null : { mechanism, username, password },
      socketFactory: (options: object): Socket => createSocketFactory()(options).setNoDelay(true),
    });
    this.connection = pool.pool[0] as Connection;
    pool.pool = [this.connection];
    pool.getConnection = async () => this.connection;
    stopIdlePolling(this.connection);
    this.broker = new Broker({ connectionPool: pool, logger: silent });
    this.closed = new Promise((_, reject) => {
      this.reportClosed = reject;
    });
    this.ready = Promise.race([this.connect(), this.closed]);
  }

  get isBroken(): boolean {
    return this.connected && !this.connection.isConnected();
  }

  close(): void {
    const error = connectionLost("The connection was closed");
    this.reportClosed(error);
    this.connection.rejectRequests(error);
    // Destroying with an error is what clears kafkajs's connect timer.
    this.connection.socket?.destroy(this.connected ? undefined : error);
    void this.connection.disconnect();
  }

  private async connect(): Promise<void> {
    await this.connection.connect();
    // Broker.connect() skips the version exchange and SASL on a connection that is already open.
    Object.assign(this.broker, { isConnected: () => false });
    await this.broker.connect();
    this.connected = true;
  }
}

/** kafkajs re-arms a zero-length timer for ever after the first response, which wakes an idle process every 1 ms. */
function stopIdlePolling({ requestQueue }: Connection): void {
  const schedule = requestQueue.scheduleCheckPendingRequests.bind(requestQueue);
  requestQueue.scheduleCheckPendingRequests = () => {
    if (requestQueue.pending.length > 0) schedule();
  };
}

/** Read for each connection, so that renewed certificates are picked up. */
function tlsOptions(tls: KafkaConfig["tls"]): ConnectionOptions | null {
  if (!tls.enabled) return null;
  const read = (path: string): Buffer | undefined => (path ? readFileSync(path) : undefined);
  try {
    const files = { ca: read(tls.caFile), cert: read(tls.certFile), key: read(tls.keyFile) };
    return { secureContext: createSecureContext({ ...files, passphrase: tls.keyPassword || undefined }) };
  } catch (error) {
    throw new SidestreamError(`Cannot use the files named by kafka.tls: ${messageOf(error)}`);
  }
}
