// The suite writes and reads topics with kcat, which is built on librdkafka and shares no code with Sidestream.
import { startProgram } from "./programs.mjs";

const settings = (...pairs) => [...pairs, "reconnect.backoff.max.ms=500"].flatMap((pair) => ["-X", pair]);

/** Takes lines of a key, a tab and a value. `-E` keeps kcat going while every broker is down. */
export function startWriter(brokers, topic) {
  // librdkafka spins through the end of each linger, on the cores that the job needs.
  const options = settings(
    "enable.idempotence=true",
    "linger.ms=0",
    "max.in.flight=1",
    "queue.buffering.max.messages=2000000",
  );
  return startProgram(["kcat", "-b", brokers, "-P", "-E", "-t", topic, "-K", "\t", ...options]);
}

/** Reads committed records from the start. Unless it follows the topic, it stops at the end. */
export function startReader(brokers, topic, onRecord, { follow = false } = {}) {
  const options = settings("isolation.level=read_committed", "fetch.wait.max.ms=100", "queued.min.messages=2000000");
  const ending = follow ? ["-E", "-u"] : ["-e"];
  return startProgram(["kcat", "-b", brokers, "-C", "-q", "-t", topic, "-f", "%k\t%s\n", ...ending, ...options], {
    onOutput: (line) => onRecord(...line.split("\t")),
  });
}

/** The leader and in-sync replicas of every partition. Nothing if no broker answers. */
export async function partitionsOf(brokers) {
  let text = "";
  const onOutput = (line) => {
    text += line;
  };
  const { status } = await startProgram(["kcat", "-b", brokers, "-L", "-J", "-m", "2"], { onOutput }).ended;
  return status === 0 ? JSON.parse(text).topics.flatMap(({ partitions }) => partitions) : undefined;
}
