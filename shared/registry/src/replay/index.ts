export type { Override, SetMember, VersionSet } from "./records";
export {
  forgetSwitches,
  readSwitches,
  type SetSpan,
  type Switch,
  type Switches,
  spansOf,
  switchesAppend,
  switchesTopicOf,
} from "./switches";
