export { reportActive } from "./artifact-telemetry";
export { uploadBlob } from "./blob-topic";
export { ContentStore } from "./content-store";
export type { Digest } from "./digest";
export { type Downloaded, download } from "./download";
export { BLOB_ROUTE, NodeCache } from "./node-cache";
export { PodFolder } from "./pod-folder";
export { type OpenContent, PodSync } from "./pod-sync";
export { TemporaryFolder } from "./temporary-folder";
