// The registry's records for replayable jobs. Their fields are documented in schemas/.
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";

export interface SetMember {
  readonly name: string;
  readonly version: number;
  readonly sha256: string;
  readonly preparation: string;
}

/** One version of each artifact. */
export interface VersionSet {
  readonly id: string;
  readonly members: readonly SetMember[];
}

/** Names the version to use for a record whose own version cannot be used. */
export interface Override {
  readonly name: string;
  readonly version: number;
  readonly replacement: number;
  readonly madeAt: number;
}

export const versionSetCodec: OwnRecordCodec<VersionSet> = ownRecordCodec("version-set");
export const overrideCodec: OwnRecordCodec<Override> = ownRecordCodec("override");

export const versionSetKey = (id: string): string => `set/${id}`;
export const overrideKey = ({ version, name }: Pick<Override, "version" | "name">): string =>
  `override/${version}/${name}`;
