import type { Config } from "./config";
import { headerLines } from "./origin-headers";
import {
  addressList,
  httpUrl,
  listenAddress,
  listOf,
  nameNodeMapping,
  oneOf,
  optional,
  serviceUrl,
  text,
  toggle,
  type ValueFormat,
  wholeNumber,
} from "./value-formats";

type Leaf = string | number | boolean | readonly string[];
type PathsOf<T> = { [K in keyof T & string]: T[K] extends Leaf ? K : `${K}.${PathsOf<T[K]>}` }[keyof T & string];
export type SettingPath = PathsOf<Config>;

interface Declaration {
  readonly doc: string;
  readonly format: ValueFormat;
  readonly default: Leaf;
  /** A shorter name for the flag and the environment variable, in place of the name derived from the path. */
  readonly alias?: string;
  readonly secret?: true;
}

export interface Setting extends Declaration {
  readonly path: SettingPath;
  readonly env: string;
  /** Secrets have no flag, because any user of a machine can read a process's arguments. */
  readonly flag: string | undefined;
}

const duration: ValueFormat = wholeNumber(1);

const declarations: Record<SettingPath, Declaration> = {
  jobName: { doc: "The job that a cache sidecar or node cache serves", format: text, default: "" },
  "kafka.brokers": { doc: "Kafka's bootstrap servers", format: addressList, default: [], alias: "brokers" },
  "kafka.clientId": { doc: "The client id that brokers see", format: text, default: "sidestream" },
  "kafka.connectTimeoutMs": {
    doc: "How long connecting to a broker may take, and how long the brokers are tried at startup",
    format: duration,
    default: 5_000,
  },
  "kafka.requestTimeoutMs": {
    doc: "How long one request to a broker may take",
    format: wholeNumber(1_000),
    default: 30_000,
  },
  "kafka.retryTimeoutMs": {
    doc: "How long a failing Kafka request is retried before the process fails",
    format: duration,
    default: 120_000,
  },
  "kafka.sessionTimeoutMs": {
    doc: "How long a group member that sends no heartbeats keeps its partitions",
    format: wholeNumber(1_000),
    default: 45_000,
  },
  "kafka.rebalanceTimeoutMs": {
    doc: "How long a rebalance waits for a member that is busy in open() or with one record",
    format: wholeNumber(1_000, 86_400_000),
    default: 300_000,
  },
  "kafka.replicationFactor": {
    doc: "The number of replicas of new topics. 0 means 3, or one on each broker if there are fewer brokers",
    format: wholeNumber(0, 32_767),
    default: 0,
  },
  "kafka.transactionTimeoutMs": {
    doc: "With exactly-once, how long a transaction may take from its first output to its commit",
    format: wholeNumber(1_000),
    default: 30_000,
  },
  "kafka.compression": {
    doc: "How written batches are compressed: none, gzip, snappy, lz4 or zstd",
    format: oneOf("none", "gzip", "snappy", "lz4", "zstd"),
    default: "none",
  },
  "kafka.tls.enabled": { doc: "Connect with TLS", format: toggle, default: false },
  "kafka.tls.caFile": {
    doc: "PEM file of the certificate authorities to trust instead of Node's built-in list",
    format: text,
    default: "",
  },
  "kafka.tls.certFile": { doc: "PEM file of the client certificate", format: text, default: "" },
  "kafka.tls.keyFile": { doc: "PEM file of the client's private key", format: text, default: "" },
  "kafka.tls.keyPassword": { doc: "The private key's passphrase", format: text, default: "", secret: true },
  "kafka.sasl.mechanism": {
    doc: "How to authenticate: plain, scram-sha-256, scram-sha-512 or oauthbearer",
    format: oneOf("none", "plain", "scram-sha-256", "scram-sha-512", "oauthbearer"),
    default: "none",
  },
  "kafka.sasl.username": { doc: "The SASL user", format: text, default: "" },
  "kafka.sasl.password": { doc: "The SASL password", format: text, default: "", secret: true },
  "kafka.sasl.tokenProvider": {
    doc: "For oauthbearer, a JavaScript module whose default export is a function that returns a token",
    format: text,
    default: "",
  },
  "schemaRegistry.url": {
    doc: "The schema registry's URL, for Avro in Confluent's wire format",
    format: optional(serviceUrl),
    default: "",
  },
  "schemaRegistry.username": { doc: "The schema registry's user or API key", format: text, default: "" },
  "schemaRegistry.password": {
    doc: "The schema registry's password or API secret",
    format: text,
    default: "",
    secret: true,
  },
  "schemaRegistry.token": {
    doc: "A bearer token for the schema registry, instead of a user and password",
    format: text,
    default: "",
    secret: true,
  },
  "schemaRegistry.retryTimeoutMs": {
    doc: "How long a failing request to the schema registry is retried before the process fails",
    format: duration,
    default: 240_000,
  },
  "cache.dir": { doc: "The node cache's folder; a temporary folder if unset", format: text, default: "" },
  "cache.podDir": {
    doc: "The pod folder, which a cache sidecar fills and its operator reads",
    format: text,
    default: "",
    alias: "pod-dir",
  },
  "cache.maxArtifactBytes": {
    doc: "The size of the largest file or directory that may be registered",
    format: wholeNumber(1, Number.MAX_SAFE_INTEGER),
    default: 16 * 1024 ** 3,
  },
  "cache.maxArtifactEntries": {
    doc: "The maximum number of files and folders in a directory, an S3 prefix or an archive",
    format: wholeNumber(1),
    default: 100_000,
  },
  "cache.quotaBytes": {
    doc: "How many bytes the node cache may hold before it evicts the least recently used content",
    format: wholeNumber(1, Number.MAX_SAFE_INTEGER),
    default: 32 * 1024 ** 3,
  },
  "cache.maxCopyBytes": {
    doc: "Remote files and tables up to this size are also copied to Kafka, in case their source changes or disappears",
    format: wholeNumber(0, Number.MAX_SAFE_INTEGER),
    default: 256 * 1024 ** 2,
  },
  "cache.keepVersions": {
    doc: "How many versions of an artifact are kept for rollbacks",
    format: wholeNumber(2, 1_000),
    default: 5,
  },
  "cache.keepReplayVersions": {
    doc: "In a replayable job, the most versions of an artifact that are kept because retained input records used them",
    format: wholeNumber(2, 1_000),
    default: 100,
  },
  "cache.graceMs": {
    doc: "How long an unused version stays in a pod folder before it is deleted",
    format: duration,
    default: 30_000,
  },
  "cache.waitTimeoutMs": {
    doc: "How long a service waits for the job to be submitted, for the node cache or for its cache sidecar",
    format: duration,
    default: 600_000,
  },
  "submit.drainTimeoutMs": {
    doc: "When a release removes an operator, submit waits for that operator to finish its records. It gives up after this long without progress",
    format: duration,
    default: 60_000,
  },
  "origin.timeoutMs": {
    doc: "How long an origin may send nothing before the request times out",
    format: duration,
    default: 10_000,
  },
  "origin.retries": { doc: "How many times a failed download is retried", format: wholeNumber(0, 100), default: 3 },
  "origin.maxRetryAfterMs": {
    doc: "The longest Retry-After to wait for. If an origin asks for a longer wait, the download fails at once",
    format: duration,
    default: 120_000,
  },
  "origin.allowInsecureRedirects": { doc: "Follow a redirect from https to http", format: toggle, default: false },
  "origin.headers": {
    doc: "Headers for http and WebHDFS origins. Each line has a URL, a space, and a header to send with every request under that URL",
    format: headerLines,
    default: "",
    secret: true,
  },
  "s3.endpoint": {
    doc: "The address of an S3-compatible store; AWS if unset",
    format: optional(serviceUrl),
    default: "",
  },
  "s3.region": {
    doc: "The S3 region. If unset, it comes from the AWS environment, or else is us-east-1",
    format: text,
    default: "",
  },
  "s3.addressing": {
    doc: "Where a request names the bucket: path (in the URL's path), virtual (in the host name), or auto (path with a custom endpoint, otherwise virtual)",
    format: oneOf("auto", "path", "virtual"),
    default: "auto",
  },
  "s3.anonymous": { doc: "Read public buckets, with no credentials", format: toggle, default: false },
  "s3.accessKeyId": {
    doc: "An access key id, to use instead of the AWS SDK's default credentials",
    format: text,
    default: "",
    secret: true,
  },
  "s3.secretAccessKey": { doc: "The access key's secret", format: text, default: "", secret: true },
  "s3.sessionToken": { doc: "The session token of a temporary access key", format: text, default: "", secret: true },
  "hdfs.webUrls": {
    doc: "The WebHDFS addresses of the name nodes, for sources with no host (hdfs:///path)",
    format: listOf(serviceUrl),
    default: [],
  },
  "hdfs.nameNodes": {
    doc: "The WebHDFS addresses for sources with a host (hdfs://host:port/path), each written as host:port=URL",
    format: listOf(nameNodeMapping),
    default: [],
  },
  "hdfs.user": { doc: "The user to read as, on a cluster without Kerberos", format: text, default: "" },
  "hdfs.delegationToken": {
    doc: "A WebHDFS delegation token, to use instead of hdfs.user",
    format: text,
    default: "",
    secret: true,
  },
  "nodeCache.url": {
    doc: "The URL at which a cache sidecar reaches the node cache",
    format: httpUrl,
    default: "http://127.0.0.1:7410",
  },
  "nodeCache.listen": {
    doc: "The address that the node cache listens on",
    format: listenAddress,
    default: "127.0.0.1:7410",
  },
  "nodeCache.token": {
    doc: "The shared secret with which cache sidecars authenticate to the node cache",
    format: text,
    default: "",
    secret: true,
  },
  "operator.threads": {
    doc: "How many threads of an operator's process share its partitions. Applies only on Kafka",
    format: wholeNumber(1, 64),
    default: 1,
    alias: "threads",
  },
  "operator.exitWhenFinished": {
    doc: "Exit at the end of a bounded input, rather than wait for the next run",
    format: toggle,
    default: true,
  },
  "operator.stallTimeoutMs": {
    doc: "How long open(), one record or a commit may take before /livez fails",
    format: duration,
    default: 300_000,
  },
  "operator.maxTopicTableBytes": {
    doc: "How much memory an operator's topic tables may take together, in each thread. With 0, the limit follows from the memory of the container or machine",
    format: wholeNumber(0, Number.MAX_SAFE_INTEGER),
    default: 0,
  },
  "operator.topicTableHeapRows": {
    doc: "How many rows a topic table may have before they are packed outside the JavaScript heap, which saves memory and slows lookups",
    format: wholeNumber(0, 16_000_000),
    default: 100_000,
  },
  "operator.sampleMissedKeys": {
    doc: "The tables of which a few missed keys are written to the registry, for the console to show. Keys can be personal data",
    format: listOf(text),
    default: [],
  },
  "console.listen": {
    doc: "The address that the console listens on. Any address but loopback needs console.token",
    format: listenAddress,
    default: "127.0.0.1:7420",
  },
  "console.token": {
    doc: "The secret that a browser must give to use the console",
    format: text,
    default: "",
    secret: true,
  },
  "http.listen": {
    doc: "The address on which to serve /livez, /readyz and /metrics. If unset, they are not served",
    format: optional(listenAddress),
    default: "",
  },
  shutdownTimeoutMs: {
    doc: "How long a graceful shutdown may take before the process exits anyway",
    format: duration,
    default: 25_000,
  },
  "log.level": {
    doc: "The lowest level that is logged: debug, info, warn or error",
    format: oneOf("debug", "info", "warn", "error"),
    default: "info",
  },
  "log.format": {
    doc: "json, pretty or auto. With auto, a service that is not on a terminal logs JSON, and everything else logs pretty text",
    format: oneOf("auto", "json", "pretty"),
    default: "auto",
  },
};

export const SETTINGS: readonly Setting[] = Object.entries(declarations).map(([path, declaration]) => {
  const words = declaration.alias ?? path.replace(/[A-Z]/g, "-$&").replaceAll(".", "-").toLowerCase();
  return {
    ...declaration,
    path: path as SettingPath,
    env: `SIDESTREAM_${words.replaceAll("-", "_").toUpperCase()}`,
    flag: declaration.secret ? undefined : `--${words}`,
  };
});
