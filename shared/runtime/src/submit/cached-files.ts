import type { CachedFile } from "@sidestream/api";
import { type Downloaded, download, uploadBlob } from "@sidestream/artifacts";
import type { Registry } from "@sidestream/registry";
import type { SubmitSetting } from "./setting";

export type ReadFile = Omit<CachedFile, "sha256"> & Downloaded;

/** Reads each registered source once, to learn its digest. */
export async function readCachedFiles(setting: SubmitSetting): Promise<ReadFile[]> {
  const { files, baseDir } = setting.plan;
  const byUri = new Map<string, Downloaded>();
  const read: ReadFile[] = [];
  for (const file of files) {
    const { name, uri, sha256 } = file;
    const known = byUri.get(uri);
    const reusable = known !== undefined && (sha256 ?? known.sha256) === known.sha256;
    const content = reusable
      ? known
      : await download({ what: `the cached file "${name}"`, uri, baseDir, expected: { sha256 } }, setting);
    byUri.set(uri, content);
    read.push({ ...file, ...content });
  }
  return read;
}

/** Publishes a new version of each file that differs from what the last submit published. */
export async function publishCachedFiles(
  files: readonly ReadFile[],
  registry: Registry,
  setting: SubmitSetting,
): Promise<void> {
  const { plan, log, store, logger, signal, selfContained } = setting;
  for (const { name, kind, sha256, size, source, fileName, executable, shared, snapshot } of files) {
    const needsBlob = !selfContained && (snapshot || !shared);
    const last = registry.allVersions().find((artifact) => artifact.name === name && artifact.publishedBy === "submit");
    const sameForm =
      last?.sha256 === sha256 && last.kind === kind && last.fileName === fileName && last.executable === executable;
    // Where Kafka holds the content, it makes no difference from which machine or folder it was submitted.
    if (sameForm && (needsBlob ? last.blob !== null : last.source === source)) continue;
    const stored = registry.allVersions().find((artifact) => artifact.sha256 === sha256 && artifact.blob)?.blob;
    const blob = needsBlob ? (stored ?? (await uploadBlob(log, plan.job, store.read(sha256), signal))) : null;
    const content = { name, kind, sha256, size, source, fileName, executable, blob };
    const { version } = await registry.publishArtifact({ ...content, completionId: null, publishedBy: "submit" });
    logger.info({ artifact: name, version, size, source }, "Registered");
  }
}
