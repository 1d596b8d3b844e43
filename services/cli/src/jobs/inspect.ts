import { createReadStream } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { ContentStore, TemporaryFolder } from "@sidestream/artifacts";
import { SidestreamError, writeText } from "@sidestream/base";
import {
  diffVersions,
  fileInDirectory,
  findVersion,
  findVersionPair,
  VersionContents,
  withRows,
} from "@sidestream/control";
import type { Registry } from "@sidestream/registry";
import type { CommandDependencies } from "../process/run-command";
import { diffText } from "./inspect-diff-text";
import { withSubmitted } from "./submitted-job";

const CHARACTERS_PER_WRITE = 64 * 1024;

export interface DiffFlags {
  readonly from?: number;
  readonly to?: number;
  readonly samples?: number;
  readonly json?: boolean;
}

export interface GetFlags {
  readonly at?: number;
  readonly point?: string;
}

export function diff(job: string, name: string, flags: DiffFlags, deps: CommandDependencies): Promise<void> {
  return withContents(job, name, deps, async (registry, contents) => {
    const [from, to] = findVersionPair(registry, name, flags);
    const result = await diffVersions(contents, from, to, { samples: flags.samples, signal: deps.signal });
    await writeText(process.stdout, `${flags.json ? JSON.stringify(result, undefined, 2) : diffText(result)}\n`);
  });
}

export function get(
  job: string,
  name: string,
  key: readonly string[],
  { at, point }: GetFlags,
  deps: CommandDependencies,
): Promise<void> {
  const { signal } = deps;
  return withContents(job, name, deps, async (registry, contents) => {
    const artifact = findVersion(registry, name, at);
    const { kind } = artifact;
    const [file, ...others] = key;
    if (kind === "file" && (file !== undefined || point !== undefined))
      throw new SidestreamError(`"${name}" is a file, which has no keys. To print it, give only its name.`);
    if (kind === "directory" && (others.length > 0 || point !== undefined))
      throw new SidestreamError(
        `"${name}" is a directory. Give the path of one of its files, or nothing to list them.`,
      );
    if (kind === "file") return contents.withPath(artifact, (path) => printFile(path, signal));
    if (kind === "directory" && file !== undefined)
      return contents.withPath(artifact, async (path) =>
        printFile(await fileInDirectory(artifact, path, file), signal),
      );
    return withRows(contents, artifact, { key, point, signal }, async ({ rows, miss }) => {
      if (miss !== null) throw new SidestreamError(miss);
      await printLines(rows, signal);
    });
  });
}

function withContents(
  job: string,
  name: string,
  deps: CommandDependencies,
  use: (registry: Registry, contents: VersionContents) => Promise<void>,
): Promise<void> {
  return withSubmitted(job, deps, async ({ log, registry }, plan) => {
    const topic = plan?.topicTables.get(name)?.topic;
    if (topic !== undefined)
      throw new SidestreamError(
        `"${name}" is a topic table, which has no versions. To see its records, run "sidestream consume ${topic}".`,
      );
    const folder = new TemporaryFolder(deps.config.cache.dir);
    const store = await ContentStore.open(folder.path);
    await use(registry, new VersionContents({ ...deps, log, registry, store })).finally(folder.remove);
  });
}

async function printLines(values: Iterable<unknown>, signal: AbortSignal): Promise<void> {
  let lines = "";
  for (const value of values) {
    lines += `${JSON.stringify(value)}\n`;
    if (lines.length < CHARACTERS_PER_WRITE) continue;
    await writeText(process.stdout, lines);
    lines = "";
    // A write to a file or a pipe finishes at once, so a signal would otherwise never get its turn.
    await setImmediate(undefined, { signal });
  }
  await writeText(process.stdout, lines);
}

async function printFile(path: string, signal: AbortSignal): Promise<void> {
  if (!process.stdout.isTTY) {
    for await (const chunk of createReadStream(path, { signal })) await writeText(process.stdout, chunk as Buffer);
    return;
  }
  // A chunk must not end inside a character, or inside a CRLF, whose first half alone would be escaped.
  let rest = "";
  for await (const chunk of createReadStream(path, { signal, encoding: "utf8" })) {
    const text = rest + (chunk as string);
    rest = text.endsWith("\r") ? "\r" : "";
    await writeText(process.stdout, text.slice(0, text.length - rest.length));
  }
  await writeText(process.stdout, rest);
}
