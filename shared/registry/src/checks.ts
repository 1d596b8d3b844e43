// The registry's records about checking versions before they are published. Their fields are documented in schemas/.
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";
import type { Artifact } from "./records";

/** What the submitted job requires of an artifact's new versions. */
export interface ChecksRecord {
  readonly name: string;
  readonly minRows: number | null;
  readonly maxShrink: number | null;
  readonly maxGrowth: number | null;
  readonly maxChanged: number | null;
  readonly sameColumns: boolean | null;
  readonly validate: string | null;
  readonly watched: boolean;
}

export interface CheckResult {
  readonly check: string;
  readonly outcome: "passed" | "failed" | "warned";
  readonly message: string;
}

/** What the checks found in some content. */
export interface Findings {
  readonly rows: number | null;
  readonly columns: readonly string[] | null;
  readonly results: readonly CheckResult[];
}

export interface CheckReport extends Findings {
  readonly name: string;
  readonly version: number;
  readonly publishedAt: number;
  readonly forced: boolean;
  readonly withdrawn: boolean;
}

/** What the checks decided about a version that is being published. */
export interface Decision {
  readonly findings: Findings;
  readonly outcome: "passed" | "forced" | "held";
  /** Called once the version has its number. It throws if what was decided no longer holds, and nothing is published. */
  confirm?(): void;
}

export const checksCodec: OwnRecordCodec<ChecksRecord> = ownRecordCodec("checks");
export const checkReportCodec: OwnRecordCodec<CheckReport> = ownRecordCodec("check-report");

type VersionId = Pick<Artifact, "name" | "version">;

export const checksKey = (name: string): string => `checks/${name}`;
export const checkReportKey = ({ version, name }: VersionId): string => `checked/${version}/${name}`;
export const heldKey = ({ version, name }: VersionId): string => `held/${version}/${name}`;

/** Names each check that failed, with its reason. Returns null if none did. */
export function failuresIn(results: readonly CheckResult[]): string | null {
  const failed = results.filter(({ outcome }) => outcome === "failed");
  return failed.map(({ check, message }) => `${check}: ${message}`).join("; ") || null;
}
