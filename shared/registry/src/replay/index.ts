export type { Override, SetMember, VersionSet } from "./records";
