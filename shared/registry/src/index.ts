export {
  type Artifact,
  type BlobLocation,
  blobTopicOf,
  type JobRecord,
  type OperatorRecord,
  registryTopicOf,
} from "./records";
export { Registry } from "./registry";
