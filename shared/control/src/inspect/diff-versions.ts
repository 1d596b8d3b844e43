import type { Artifact } from "@sidestream/registry";
import { diffDirectories } from "./diff-directories";
import { diffElements, diffLines, LARGEST_LIST_BYTES } from "./diff-lists";
import { diffRows } from "./diff-rows";
import type { VersionContents } from "./version-contents";
import type { ContentDiff, DiffedVersion, DiffLimits, VersionDiff } from "./version-diff";

const DEFAULT_SAMPLES = 10;
const UNCOUNTED: Readonly<Record<Artifact["kind"], string>> = {
  table: "the order of rows or columns",
  directory: "an empty folder",
  variable: "the order of an object's fields",
  file: "their line ends",
};

/** Compares two versions of any kind. Neither needs to be registered. */
export async function diffVersions(
  contents: VersionContents,
  from: Artifact,
  to: Artifact,
  { samples = DEFAULT_SAMPLES, signal }: { readonly samples?: number | undefined; readonly signal: AbortSignal },
): Promise<VersionDiff> {
  const diff = await diffContents(contents, from, to, { samples, signal });
  const notes = [...diff.notes];
  if (from.sha256 !== to.sha256 && diff.added + diff.removed + diff.changed + notes.length === 0)
    notes.push(`The versions' bytes differ in something that is not counted, such as ${UNCOUNTED[to.kind]}.`);
  if (from.executable !== to.executable)
    notes.push(`Only the ${to.executable ? "newer" : "older"} version is executable.`);
  return { name: to.name, from: describe(from), to: describe(to), ...diff, notes };
}

async function diffContents(
  contents: VersionContents,
  from: Artifact,
  to: Artifact,
  limits: DiffLimits,
): Promise<ContentDiff> {
  const asWholes = (reason: string): ContentDiff => ({
    unit: "content",
    added: 0,
    removed: 0,
    changed: Number(from.sha256 !== to.sha256),
    samples: [],
    notes: [`Only sizes and digests were compared, because ${reason}.`],
  });
  if (from.kind !== to.kind) return asWholes(`one version is a ${from.kind} and the other a ${to.kind}`);
  if ((to.kind === "file" || to.kind === "variable") && Math.max(from.size, to.size) > LARGEST_LIST_BYTES)
    return asWholes(`a version is larger than ${LARGEST_LIST_BYTES / 2 ** 20} MiB`);
  // Fetching is mostly waiting, so both versions are fetched at once. Neither fetch outlasts a failure of the other.
  for (const fetched of await Promise.allSettled([contents.pathOf(from), contents.pathOf(to)]))
    if (fetched.status === "rejected") throw fetched.reason;
  return contents.withPath(from, (before) =>
    contents.withPath(to, async (after) => {
      switch (to.kind) {
        case "table":
          return diffRows({ ...from, path: before }, { ...to, path: after }, limits);
        case "directory":
          return diffDirectories(before, after, limits);
        case "variable":
          return diffElements(before, after, limits);
        case "file":
          return (await diffLines(before, after, limits)) ?? asWholes("a version is not UTF-8 text");
      }
    }),
  );
}

function describe({ version, kind, size, sha256 }: Artifact): DiffedVersion {
  return { version, kind, size, sha256 };
}
