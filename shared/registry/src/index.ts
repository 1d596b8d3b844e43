export { awaitRelease } from "./announce-waiting";
export type { Bookmark, BookmarkStage } from "./bookmarks";
export {
  type CheckReport,
  type CheckResult,
  type ChecksRecord,
  type Decision,
  type Findings,
  failuresIn,
} from "./checks";
export type { JobDetails, Outline } from "./job-details";
export { commitMark, countsInRun, firstOffset, isOfAnotherTopic, nextOffset } from "./offsets";
export {
  type Artifact,
  type BlobLocation,
  blobTopicOf,
  type FileRecord,
  type JobRecord,
  type OperatorRecord,
  registryTopicOf,
  type Verdict,
} from "./records";
export { Registry } from "./registry";
export { RENEW_EVERY_MS, type Release } from "./releases";
export type { Override, SetMember, VersionSet } from "./replay/records";
export {
  forgetSwitches,
  readSwitches,
  type SetSpan,
  type Switch,
  type Switches,
  spansOf,
  switchesAppend,
  switchesTopicOf,
  withoutSuperseded,
} from "./replay/switches";
export {
  ageOf,
  LOOKUPS_EVERY_MS,
  LOOKUPS_KEPT_MS,
  type LookupReport,
  type Serving,
  type TableLookups,
} from "./reports";
export type { ResetInput, ResetTarget, StartChange, StartRecord, TopicReader } from "./starts";
export { findInSet, memberOf, replacementOf, versionNamedBy, versionSetOf, versionsByName } from "./version-sets";
