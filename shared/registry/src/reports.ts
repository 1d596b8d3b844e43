// What running operators report to publishers and to the console. The fields are documented in schemas/.
import { type OwnRecordCodec, ownRecordCodec } from "@sidestream/formats";

/** The versions that one subtask has in service. */
export interface Serving {
  readonly operator: string;
  readonly partition: number;
  readonly holder: string;
  readonly versions: Readonly<Record<string, number>>;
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

export const servingCodec: OwnRecordCodec<Serving> = ownRecordCodec("serving");
export const lookupsCodec: OwnRecordCodec<LookupReport> = ownRecordCodec("lookups");

export const servingKey = (operator: string, partition: number): string => `serving/${operator}/${partition}`;
export const lookupsKey = ({ operator, reporter }: LookupReport): string => `lookups/${operator}/${reporter}`;
