export type { Outline } from "./graph";
export { JobConsole } from "./job-console";
