import { rename } from "node:fs/promises";
import { basename, join } from "node:path";
import type { CachedFile } from "@sidestream/api";
import { ContentStore, locate } from "@sidestream/artifacts";
import { isDatabaseUrl, messageOf, SidestreamError } from "@sidestream/base";
import type { Logger } from "@sidestream/telemetry";
import { type ReadDependencies, type ReadFile, readFile } from "./read-file";

/** Content that arrives on stdin. */
export interface PipedSource {
  readonly content: AsyncIterable<Buffer>;
  /** Decides a table's format, and ends the path that functions get. By default, that of the registered source. */
  readonly fileName: string | undefined;
}

const SHOWN_AS = "stdin";

/** Reads piped content as if it were a local file that stands in for `file.uri`. */
export function readPiped(file: CachedFile, piped: PipedSource, deps: ReadDependencies): Promise<ReadFile> {
  const fileName = piped.fileName ?? registeredFileName(file);
  if (fileName !== basename(fileName) || /^\.{0,2}$/.test(fileName))
    throw new SidestreamError(
      `--file-name needs a name with no folder, such as rows.csv, not ${JSON.stringify(fileName)}.`,
    );
  return deps.store.withScratch(async (scratch) => {
    const received = await ContentStore.open(join(scratch, "received"));
    const mostBytes = deps.config.cache.maxArtifactBytes;
    const tooLarge = `Nothing was published: stdin has more than ${mostBytes} bytes (cache.maxArtifactBytes).`;
    const { sha256, size } = await received.put(piped.content, { mostBytes, tooLarge });
    // This is what a pipe gives when the program before it has failed.
    if (size === 0)
      throw new SidestreamError("Nothing was published: stdin is empty. To publish no content, give an empty file.");
    const path = join(received.pathOf(sha256), "..", fileName);
    await rename(received.pathOf(sha256), path);
    const shown = (part: unknown): unknown => (typeof part === "string" ? part.replaceAll(path, SHOWN_AS) : part);
    const warn = (...parts: unknown[]): void => deps.logger.warn(...(parts.map(shown) as [object, string]));
    const logger: Logger = Object.assign(Object.create(deps.logger), { warn });
    const read = await readFile({ ...file, uri: path }, scratch, { ...deps, logger }).catch((error: unknown) => {
      throw error instanceof SidestreamError ? new SidestreamError(messageOf(error).replaceAll(path, SHOWN_AS)) : error;
    });
    return { ...read, content: { ...read.content, source: SHOWN_AS } };
  });
}

function registeredFileName({ name, uri }: CachedFile): string {
  if (!isDatabaseUrl(uri)) return locate(uri, "/").fileName;
  throw new SidestreamError(
    `"${name}" comes from a query, so the format of stdin is not known. Pass --file-name, such as rows.csv or rows.jsonl.`,
  );
}
