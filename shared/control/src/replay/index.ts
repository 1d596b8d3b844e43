export { overrideVersion } from "./override";
