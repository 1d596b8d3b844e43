export { diffVersions } from "./diff-versions";
export { findVersion, findVersionPair } from "./find-version";
export { fileInDirectory, type LookupResult, lookUp, withRows } from "./look-up";
export { revealed } from "./revealed";
export { VersionContents } from "./version-contents";
export type { Sample, VersionDiff } from "./version-diff";
