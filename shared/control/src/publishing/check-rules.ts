// The registry has a job's checks, so that a publisher without the job's code, or with older code, runs the current ones.
import type { CachedFile, TableChecks, VersionChecks } from "@sidestream/api";
import { digestOf, SidestreamError } from "@sidestream/base";
import type { ChecksRecord, Registry } from "@sidestream/registry";

/** The checks that a new version must pass. */
export interface Rules extends VersionChecks {
  readonly checks: TableChecks;
  /** Set if the job has a `validate` that this process does not have. */
  readonly lacksValidate: boolean;
}

export function hasChecks({ checks = {}, validate }: VersionChecks): boolean {
  return validate !== undefined || Object.values(checks).some((limit) => limit !== undefined);
}

export function checksRecordOf(file: CachedFile): ChecksRecord {
  const {
    minRows = null,
    maxShrink = null,
    maxGrowth = null,
    maxChanged = null,
    sameColumns = null,
  } = file.checks ?? {};
  const limits = { minRows, maxShrink, maxGrowth, maxChanged, sameColumns };
  return { name: file.name, ...limits, validate: validateDigestOf(file), watched: file.watchMs !== undefined };
}

export function ownRules({ checks = {}, validate }: CachedFile): Rules {
  return { checks, validate, lacksValidate: false };
}

/** The submitted job's checks. `file` only supplies the code of `validate`, if it has the submitted one. */
export function submittedRules(file: CachedFile, registry: Registry): Rules {
  const record = registry.checksOf(file.name);
  if (!record) return { checks: {}, lacksValidate: false };
  const { minRows, maxShrink, maxGrowth, maxChanged, sameColumns, validate: digest } = record;
  const limits = { minRows, maxShrink, maxGrowth, maxChanged, sameColumns };
  const checks = Object.fromEntries(Object.entries(limits).filter(([, limit]) => limit !== null));
  if (digest === null) return { checks, lacksValidate: false };
  const hasCode = digest === validateDigestOf(file);
  return { checks, validate: hasCode ? file.validate : undefined, lacksValidate: !hasCode };
}

export function requireValidate(name: string, { lacksValidate }: Rules): void {
  if (!lacksValidate) return;
  throw new SidestreamError(
    `Nothing was published: the submitted job checks "${name}" with a validate function that this command does not have. ` +
      "Give the job's file as it was submitted, and not the job's name or a file whose validate has been edited since. To publish without validate, pass --force.",
  );
}

/** Equal for rules that decide the same. */
export function textOfRules({ checks, validate, lacksValidate }: Rules): string {
  const limits = Object.entries(checks).filter(([, limit]) => limit !== undefined);
  return JSON.stringify([limits.sort(), validateDigestOf({ validate }), lacksValidate]);
}

function validateDigestOf({ validate }: VersionChecks): string | null {
  return validate ? digestOf(String(validate)) : null;
}
