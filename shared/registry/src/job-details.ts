// What submit stores beside the job's record, whose schema cannot change. The fields are documented in schemas/.
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";
import type { ChecksRecord } from "./checks";
import type { OperatorRecord } from "./records";

export interface JobDetails {
  readonly checks: readonly ChecksRecord[];
  readonly outlines: readonly Outline[];
}

/** What an operator does and where it writes. */
export interface Outline extends Pick<OperatorRecord, "name" | "layout" | "code"> {
  readonly takesUpFiles: boolean;
  readonly upstream: readonly string[];
  readonly outputTopics: readonly string[];
  readonly hasComputedTopics: boolean;
  readonly connectedTopics: readonly string[];
  readonly steps: readonly string[];
}

export const outlineCodec: OwnRecordCodec<Outline> = ownRecordCodec("outline");

export const outlineKey = (operator: string): string => `outline/${operator}`;
