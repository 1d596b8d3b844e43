import { createReadStream } from "node:fs";
import { join } from "node:path";
import { measure } from "@sidestream/artifacts";
import { filesIn } from "./directory-files";
import type { ContentDiff, DiffLimits, Sample } from "./version-diff";

const FIELDS = ["size", "sha256", "executable"] as const;

type FileState = { readonly size: number; readonly sha256: string; readonly executable: boolean };

export async function diffDirectories(from: string, to: string, { samples, signal }: DiffLimits): Promise<ContentDiff> {
  const [oldFiles, files] = [await statesIn(from, signal), await statesIn(to, signal)];
  const found: Record<Sample["change"], Sample[]> = { added: [], removed: [], changed: [] };
  for (const key of new Set([...files.keys(), ...oldFiles.keys()])) {
    const [before = null, after = null] = [oldFiles.get(key), files.get(key)];
    const columns = before && after ? FIELDS.filter((field) => before[field] !== after[field]) : [];
    const change = !before ? "added" : !after ? "removed" : "changed";
    if (change !== "changed" || columns.length > 0) found[change].push({ change, key, before, after, columns });
  }
  return {
    unit: "file",
    added: found.added.length,
    removed: found.removed.length,
    changed: found.changed.length,
    samples: Object.values(found).flatMap((all) => all.slice(0, samples)),
    notes: [],
  };
}

async function statesIn(folder: string, signal: AbortSignal): Promise<Map<string, FileState>> {
  const states = new Map<string, FileState>();
  for (const { path, size, executable } of await filesIn(folder)) {
    const content = createReadStream(join(folder, path), { signal });
    const { sha256 } = await measure(content, { mostBytes: size, tooLarge: `${path} grew while it was read.` });
    states.set(path, { size, sha256, executable });
  }
  return states;
}
