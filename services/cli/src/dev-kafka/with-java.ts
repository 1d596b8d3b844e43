import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { TemporaryFolder } from "@sidestream/artifacts";
import { SidestreamError } from "@sidestream/errors";
import type { ServiceSetting } from "@sidestream/service";
import { KAFKA_VERSION, type Properties, toPropertiesFile } from "./broker-properties";
import { runProgram, type Started, startProgram } from "./programs";

const OLDEST_JAVA = 17;
const COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies";
const ARTIFACTS: ReadonlyArray<readonly [group: string, name: string, version: string]> = [
  ["org.apache.kafka", "kafka_2.13", KAFKA_VERSION],
  ["org.apache.kafka", "kafka-tools", KAFKA_VERSION],
  ["org.slf4j", "slf4j-simple", "1.7.36"],
];

function javaCommand(): string {
  return process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "java") : "java";
}

function jarFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "sidestream", `kafka-${KAFKA_VERSION}`);
}

/** What is missing to run Kafka with Java, if anything. */
export async function missingForJava(): Promise<string | undefined> {
  const java = await runProgram(javaCommand(), ["-version"]);
  const version = Number(/version "(\d+)/.exec(java.output)?.[1] ?? 0);
  const hasJars = existsSync(jarFolder()) || (await runProgram("mvn", ["--version"])).ok;
  const missing = [
    ...(version >= OLDEST_JAVA ? [] : [`Java ${OLDEST_JAVA} or later`]),
    ...(hasJars ? [] : ["Maven (mvn)"]),
  ];
  return missing.length > 0 ? missing.join(" and ") : undefined;
}

export async function startWithJava(
  properties: Properties,
  dataDir: string | undefined,
  setting: ServiceSetting,
): Promise<Started> {
  await fetchJars(setting);
  const scratch = new TemporaryFolder().path;
  const file = join(scratch, "server.properties");
  const logDir = dataDir ?? join(scratch, "data");
  await writeFile(file, toPropertiesFile({ "log.dirs": logDir, ...properties }));
  const java = [
    "-Xmx1g",
    "-XX:+UseSerialGC",
    `-Djava.io.tmpdir=${scratch}`,
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
    "-cp",
    join(jarFolder(), "*"),
  ];
  if (!existsSync(join(logDir, "meta.properties"))) {
    // Hex digits are valid in a cluster id and cannot start with a dash.
    const format = [
      "kafka.tools.StorageTool",
      "format",
      "--config",
      file,
      "--cluster-id",
      `${randomBytes(11).toString("hex").slice(1)}A`,
    ];
    const { ok, output } = await runProgram(
      javaCommand(),
      ["-XX:TieredStopAtLevel=1", ...java, ...format],
      setting.signal,
    );
    setting.signal.throwIfAborted();
    if (!ok) throw new SidestreamError(`Kafka could not prepare its storage:\n${output}`);
  }
  return startProgram(javaCommand(), [...java, "kafka.Kafka", file]);
}

async function fetchJars({ logger, signal }: ServiceSetting): Promise<void> {
  if (existsSync(jarFolder())) return;
  logger.info(`Fetching Apache Kafka ${KAFKA_VERSION} with Maven into ${jarFolder()}, once`);
  const scratch = new TemporaryFolder(dirname(jarFolder()));
  const coordinates = ([group, name, version]: readonly string[]): string =>
    `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
  const dependencies = ARTIFACTS.map((artifact) => `<dependency>${coordinates(artifact)}</dependency>`).join("");
  const pom = join(scratch.path, "pom.xml");
  await writeFile(
    pom,
    `<project><modelVersion>4.0.0</modelVersion>${coordinates(["sidestream", "kafka", "1"])}<dependencies>${dependencies}</dependencies></project>`,
  );
  const { ok, output } = await runProgram(
    "mvn",
    ["--batch-mode", "--quiet", "--strict-checksums", "--file", pom, COPY_JARS, "-DincludeScope=runtime"],
    signal,
  );
  signal.throwIfAborted();
  if (!ok) throw new SidestreamError(`Maven could not fetch Kafka ${KAFKA_VERSION}:\n${output}`);
  await rename(join(scratch.path, "target", "dependency"), jarFolder()).catch((error: unknown) => {
    // Another process may have finished the same fetch first.
    if (!existsSync(jarFolder())) throw error;
  });
  scratch.remove();
}
