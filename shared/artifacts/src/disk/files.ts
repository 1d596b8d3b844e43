import { randomUUID } from "node:crypto";
import { open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { errorCode, SidestreamError } from "@sidestream/base";

const PARTIAL_PREFIX = ".partial-";
const OWN_PREFIX = `${PARTIAL_PREFIX}${process.pid}-${randomUUID().slice(0, 8)}-`;

export function isPlainFileName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !/[/\0]/.test(name) && Buffer.byteLength(name) <= 255;
}

export function readOnlyMode(executable: boolean): number {
  return executable ? 0o555 : 0o444;
}

/**
 * Syncs the file to disk, so that a power cut after a following rename cannot leave an empty file under the new name.
 * A scratch file is never read after a restart, and needs no such wait.
 */
export async function writeNewFile(
  path: string,
  content: AsyncIterable<Buffer>,
  mode: number,
  isScratch: boolean = false,
): Promise<void> {
  const file = await open(path, "wx", 0o600);
  try {
    for await (const chunk of content) await file.appendFile(chunk);
    await file.chmod(mode);
    if (!isScratch) await file.sync();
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

/** Returns a name for an unfinished file or folder. The name identifies the process that is writing it. */
export function partialName(): string {
  return `${OWN_PREFIX}${randomUUID()}`;
}

/** Deletes the unfinished files of killed processes. If the folder is `shared`, those of running processes are kept. */
export async function removeAbandoned(folder: string, shared: boolean): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(PARTIAL_PREFIX) || name.startsWith(OWN_PREFIX)) continue;
    if (!shared || !isAnotherProcess(Number.parseInt(name.slice(PARTIAL_PREFIX.length), 10)))
      await rm(join(folder, name), { recursive: true, force: true });
  }
}

/** A restarted container has the same process id as its predecessor, so this process's own id does not count. */
function isAnotherProcess(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
