export { JobConsole } from "./job-console";
