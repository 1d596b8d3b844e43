export {
  type Artifact,
  type BlobLocation,
  blobTopicOf,
  type FileRecord,
  type JobRecord,
  type OperatorRecord,
  registryTopicOf,
} from "./records";
export { Registry } from "./registry";
