import { open, readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { errorCode, SidestreamError } from "@sidestream/errors";

export const PARTIAL_PREFIX = ".partial-";
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

export function isPlainFileName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !/[/\0]/.test(name) && Buffer.byteLength(name) <= 255;
}

export function readOnlyMode(executable: boolean): number {
  return executable ? 0o555 : 0o444;
}

/** Writes through to the disk, so that a rename that follows can never publish a file that a power cut empties. */
export async function writeNewFile(path: string, content: AsyncIterable<Buffer>, mode: number): Promise<void> {
  const file = await open(path, "wx", 0o600);
  try {
    for await (const chunk of content) await file.appendFile(chunk);
    await file.chmod(mode);
    await file.sync();
  } finally {
    await file.close();
  }
}

export function explainFullDisk(error: unknown, folder: string): unknown {
  const isFull = errorCode(error) === "ENOSPC" || errorCode(error) === "EDQUOT";
  return isFull
    ? new SidestreamError(`the disk that holds ${folder} is full; free some space, or give it a larger volume`)
    : error;
}

/** Removes what a killed process left half written. Recent ones may belong to a process that shares the folder. */
export async function removeAbandoned(folder: string, olderThanMs: number = ABANDONED_AFTER_MS): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(PARTIAL_PREFIX)) continue;
    const info = await stat(join(folder, name)).catch(() => undefined);
    if (info && Date.now() - info.mtimeMs >= olderThanMs)
      await rm(join(folder, name), { recursive: true, force: true });
  }
}
