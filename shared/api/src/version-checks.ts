// The options by which a job says what a new version must be like before it is published.
import { type OptionRule, optionMessages, TRUE_OR_FALSE, validateOptions } from "@sidestream/base";
import { checkPlainFunction, show } from "./checks";

/** A share is a part of the rows of the version in service, so 0.2 is a fifth. A value at the limit passes. */
export interface TableChecks {
  /** The fewest rows that a version may have. */
  readonly minRows?: number;
  /** The share by which the number of rows may fall. */
  readonly maxShrink?: number;
  /** The share by which the number of rows may rise. It may be above 1. */
  readonly maxGrowth?: number;
  /** The share of rows that may get other values, or be replaced by rows with other keys. */
  readonly maxChanged?: number;
  /** With `true`, no column may come or go. With `false`, a lost column is not even warned of. */
  readonly sameColumns?: boolean;
}

export interface ValidateOption<Version> {
  /**
   * Checks a new version before it is published, and throws to hold it back. It may be async. `previous` is the version
   * in service, or undefined if there is none.
   */
  validate?(next: Version, previous: Version | undefined): unknown;
}

/** Neither is part of a file's `preparation`, so changing a check publishes and rebuilds nothing. */
export interface VersionChecks extends ValidateOption<unknown> {
  readonly checks?: TableChecks;
}

const SHARE: OptionRule = {
  expected: "a share from 0 to 1, such as 0.2 for a fifth",
  accepts: (value) => typeof value === "number" && value >= 0 && value <= 1,
};

const RULES = {
  minRows: {
    expected: "a whole number, 0 or more",
    accepts: (value) => Number.isSafeInteger(value) && (value as number) >= 0,
  },
  maxShrink: SHARE,
  maxGrowth: {
    expected: "a share of 0 or more, such as 0.2 for a fifth",
    accepts: (value) => Number.isFinite(value) && (value as number) >= 0,
  },
  maxChanged: SHARE,
  sameColumns: TRUE_OR_FALSE,
} as const satisfies Record<keyof TableChecks, OptionRule>;

export function describeChecks(what: string, checks: unknown, validate: unknown): VersionChecks {
  if (validate !== undefined) checkPlainFunction(`The option "validate" of ${what}`, validate);
  const validation = validate === undefined ? {} : ({ validate } as VersionChecks);
  if (checks === undefined) return validation;
  validateOptions<TableChecks>(checks, RULES, optionMessages(`"checks" in ${what}`, show));
  return { ...validation, checks: { ...checks } };
}
