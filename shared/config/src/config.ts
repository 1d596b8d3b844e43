// The settings as code sees them. Each is declared, with its default and meaning, in settings.ts.

export interface KafkaConfig {
  readonly brokers: readonly string[];
  readonly clientId: string;
  readonly connectTimeoutMs: number;
  readonly requestTimeoutMs: number;
  readonly retryTimeoutMs: number;
  readonly sessionTimeoutMs: number;
  readonly rebalanceTimeoutMs: number;
  readonly transactionTimeoutMs: number;
  readonly replicationFactor: number;
  readonly compression: "none" | "gzip" | "snappy" | "lz4" | "zstd";
  readonly tls: {
    readonly enabled: boolean;
    readonly caFile: string;
    readonly certFile: string;
    readonly keyFile: string;
    readonly keyPassword: string;
  };
  readonly sasl: {
    readonly mechanism: "none" | "plain" | "scram-sha-256" | "scram-sha-512" | "oauthbearer";
    readonly tokenProvider: string;
    readonly username: string;
    readonly password: string;
  };
}

export interface S3Config {
  readonly endpoint: string;
  readonly region: string;
  readonly addressing: "auto" | "path" | "virtual";
  readonly anonymous: boolean;
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken: string;
}

export interface HdfsConfig {
  readonly webUrls: readonly string[];
  /** Each entry maps the address in an hdfs:// URL to a web address, as in "namenode:8020=http://namenode:9870". */
  readonly nameNodes: readonly string[];
  readonly user: string;
  readonly delegationToken: string;
}

export interface Config {
  readonly jobName: string;
  readonly kafka: KafkaConfig;
  readonly schemaRegistry: {
    readonly url: string;
    readonly username: string;
    readonly password: string;
    readonly token: string;
    readonly retryTimeoutMs: number;
  };
  readonly cache: {
    readonly dir: string;
    readonly podDir: string;
    readonly maxArtifactBytes: number;
    readonly maxArtifactEntries: number;
    readonly quotaBytes: number;
    readonly maxCopyBytes: number;
    readonly keepVersions: number;
    readonly keepReplayVersions: number;
    readonly graceMs: number;
    readonly waitTimeoutMs: number;
  };
  readonly submit: { readonly drainTimeoutMs: number };
  readonly origin: {
    readonly timeoutMs: number;
    readonly retries: number;
    readonly maxRetryAfterMs: number;
    readonly allowInsecureRedirects: boolean;
    /** The unparsed lines. Use `originHeadersFor` to get the headers for a URL. */
    readonly headers: string;
  };
  readonly s3: S3Config;
  readonly hdfs: HdfsConfig;
  readonly nodeCache: { readonly url: string; readonly listen: string; readonly token: string };
  readonly operator: {
    readonly threads: number;
    readonly exitWhenFinished: boolean;
    readonly stallTimeoutMs: number;
    readonly maxTopicTableBytes: number;
    readonly topicTableHeapRows: number;
    readonly sampleMissedKeys: readonly string[];
  };
  readonly console: { readonly listen: string; readonly token: string };
  readonly http: { readonly listen: string };
  readonly shutdownTimeoutMs: number;
  readonly log: {
    readonly level: "debug" | "info" | "warn" | "error";
    readonly format: "auto" | "json" | "pretty";
  };
}
