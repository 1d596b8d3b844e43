import { createReadStream } from "node:fs";
import { readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { errorCode, SidestreamError } from "@sidestream/errors";
import { type DirectoryEntry, packDirectory } from "../directory-archive";
import type { Origin } from "./origin";

export const localOrigin: Origin = {
  isShared: () => false,
  async open(url) {
    const path = fileURLToPath(url);
    const info = await stat(path).catch((error: unknown) => {
      throw errorCode(error) === "ENOENT" ? new SidestreamError("there is no such file or directory") : error;
    });
    if (info.isFile()) return { kind: "file", content: createReadStream(path) };
    if (!info.isDirectory()) throw new SidestreamError("it is neither a file nor a directory");
    return { kind: "directory", content: packDirectory(walk(path, "", [])) };
  },
};

/** Links are followed, because what they point to does not exist where the copy is used. */
async function* walk(root: string, folder: string, above: readonly string[]): AsyncGenerator<DirectoryEntry> {
  const real = await realpath(join(root, folder));
  if (above.includes(real)) throw new SidestreamError(`the link ${folder} leads back to a directory that holds it`);
  for (const child of (await readdir(real)).sort()) {
    const name = folder === "" ? child : `${folder}/${child}`;
    const path = join(real, child);
    const info = await stat(path);
    if (info.isDirectory()) {
      yield { name };
      yield* walk(root, name, [...above, real]);
    } else if (info.isFile()) {
      yield {
        name,
        file: { size: info.size, executable: (info.mode & 0o100) !== 0, open: () => createReadStream(path) },
      };
    } else {
      throw new SidestreamError(`${name} is neither a file nor a directory`);
    }
  }
}
