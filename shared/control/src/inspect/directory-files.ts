import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";

export interface DirectoryFile {
  /** Relative to the directory, with "/" between its parts. */
  readonly path: string;
  readonly size: number;
  readonly executable: boolean;
}

/** Every file below the folder, depth first and sorted by name. */
export async function filesIn(folder: string, prefix: string = ""): Promise<DirectoryFile[]> {
  const files: DirectoryFile[] = [];
  for (const name of (await readdir(join(folder, prefix))).sort()) {
    const path = prefix + name;
    const info = await stat(join(folder, path));
    if (!info.isDirectory()) files.push({ path, size: info.size, executable: (info.mode & 0o100) !== 0 });
    else for (const file of await filesIn(folder, `${path}/`)) files.push(file);
  }
  return files;
}
