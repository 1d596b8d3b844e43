// What running processes report to publishers, `status` and the console. The fields are documented in schemas/.
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";

/** The versions that one subtask has in service. */
export interface Serving {
  readonly operator: string;
  readonly partition: number;
  readonly holder: string;
  readonly versions: Readonly<Record<string, number>>;
  readonly opened: Readonly<Record<string, number>>;
}

export interface TableLookups {
  readonly name: string;
  readonly hits: number;
  readonly misses: number;
  readonly missedKeys: readonly string[];
}

/** One thread's table lookups during a recent period. */
export interface LookupReport {
  readonly operator: string;
  readonly reporter: string;
  readonly endedAt: number;
  readonly periodMs: number;
  readonly tables: readonly TableLookups[];
}

/** How often a thread that makes lookups reports them. */
export const LOOKUPS_EVERY_MS = 10_000;
/** How long a report of lookups is shown. After that, any running operator removes it. */
export const LOOKUPS_KEPT_MS = 600_000;

/** A report from the future, by a wrong clock, counts as old too. Otherwise it would never be removed. */
export const ageOf = ({ endedAt }: Pick<LookupReport, "endedAt">, now: number): number => Math.abs(now - endedAt);

/** Why a watched source cannot be read. */
export interface SourceFault {
  readonly name: string;
  readonly problem: string;
  readonly since: number;
}

export const sourceFaultCodec: OwnRecordCodec<SourceFault> = ownRecordCodec("source-fault");
export const servingCodec: OwnRecordCodec<Serving> = ownRecordCodec("serving");
export const lookupsCodec: OwnRecordCodec<LookupReport> = ownRecordCodec("lookups");

export const sourceFaultKey = (name: string): string => `fault/${name}`;
export const servingKey = (operator: string, partition: number): string => `serving/${operator}/${partition}`;
export const lookupsKey = ({ operator, reporter }: LookupReport): string => `lookups/${operator}/${reporter}`;
