import { createInterface } from "node:readline";
import { countOf, SidestreamError } from "@sidestream/base";
import {
  type Belongings,
  type ResetPosition,
  resetJob,
  type ServiceDependencies,
  type Skipped,
} from "@sidestream/control";
import { switchesTopicOf } from "@sidestream/registry";
import { identifyJob } from "./submitted-job";

const TOPICS_STAY = "Your input and output topics stay as they are, so a new run writes its results again.";

const SWITCHES_GO =
  "Every record gets the current versions, and the log of the versions that it had is deleted. --as-it-ran keeps them.";

export interface ResetOptions {
  readonly remove?: boolean;
  /** In milliseconds since 1970. */
  readonly toTime?: number;
  readonly toEnd?: boolean;
  readonly asItRan?: boolean;
  readonly yes?: boolean;
}

export async function reset(job: string, options: ResetOptions, deps: ServiceDependencies): Promise<void> {
  const { remove = false, asItRan = false, yes = false } = options;
  const position = options.toEnd ? "end" : options.toTime;
  const { name, plan } = await identifyJob(job);
  if (typeof position === "number" && position > Date.now()) {
    deps.logger.warn(
      "--to-time is in the future. If the job is submitted before that time, it does not wait: it starts at the end " +
        "that its topics have at the submit.",
    );
  }
  const ask = (toDelete: Belongings, deadLetters: number, skipped: readonly Skipped[]): Promise<void> => {
    const summary = remove ? removal(name) : (asItRan ? replay : restart)(name, position, skipped);
    if (!remove && toDelete.topics.includes(switchesTopicOf(name))) summary.push(SWITCHES_GO);
    return confirm([...summary, ...deletions(toDelete, deadLetters)].join("\n"), deps.signal);
  };
  const { topics, groups } = await resetJob(
    name,
    { remove, position, asItRan, plan, confirm: yes ? undefined : ask },
    deps,
  );
  const deleted = `deleted ${countOf(topics.length, "topic")} and ${countOf(groups.length, "group")}`;
  deps.logger.info(
    remove
      ? `Removed the job "${name}": ${deleted}`
      : `Reset the job "${name}": ${deleted}. Submit or run it, and it starts ${(asItRan ? whereReplay : where)(position)}`,
  );
}

function where(position: ResetPosition): string {
  if (position === undefined) return "from the beginning, or at its startFrom if it has one";
  return position === "end" ? "at the end that its input topics have now" : `at ${new Date(position).toISOString()}`;
}

function whereReplay(position: ResetPosition): string {
  const start = "where its log of versions begins";
  return `${position === undefined ? start : `${where(position)} or ${start}, whichever is later`}, with the logged versions`;
}

function removal(job: string): string[] {
  return [
    `This removes the job "${job}", with its offsets, its state and every version of its artifacts.`,
    TOPICS_STAY,
  ];
}

function restart(job: string, position: ResetPosition, skipped: readonly Skipped[]): string[] {
  const summary = `This makes the job "${job}" start ${where(position)}. Its state is deleted, and its artifacts stay.`;
  if (position === undefined) return [summary, TOPICS_STAY];
  return [
    summary,
    "Earlier records are skipped, whether or not the job has processed them, and no state is rebuilt from them.",
    "Reference data, files and collections are still read whole. Your input and output topics stay as they are.",
    ...skipped.map(skipLine),
  ];
}

function replay(job: string, position: ResetPosition, skipped: readonly Skipped[]): string[] {
  return [
    `This makes the job "${job}" start ${whereReplay(position)}. Its state is deleted, and its artifacts stay.`,
    TOPICS_STAY,
    ...(skipped.length > 0 ? ["The records before that start are skipped, and no state is rebuilt from them."] : []),
    ...skipped.map(skipLine),
  ];
}

function skipLine({ topic, count }: Skipped): string {
  return `  skip up to ${countOf(count, "record")} of ${topic}`;
}

function deletions({ groups, topics }: Belongings, deadLetters: number): string[] {
  return [
    ...(deadLetters > 0 ? [`${countOf(deadLetters, "dead letter")} will be lost.`] : []),
    ...groups.map((group) => `  delete the group  ${group}`),
    ...topics.map((topic) => `  delete the topic  ${topic}`),
  ];
}

async function confirm(consequences: string, signal: AbortSignal): Promise<void> {
  process.stderr.write(`${consequences}\n`);
  if (!process.stdin.isTTY || !process.stderr.isTTY)
    throw new SidestreamError("There is no terminal to ask on. Pass --yes to go ahead. Nothing was deleted.");
  process.stderr.write("Go ahead? [y/N] ");
  let answer: string | undefined;
  for await (answer of createInterface({ input: process.stdin, terminal: false, signal })) break;
  if (answer === undefined) process.stderr.write("\n");
  signal.throwIfAborted();
  if (!/^y(es)?$/i.test(answer?.trim() ?? "")) throw new SidestreamError("Nothing was deleted.");
}
