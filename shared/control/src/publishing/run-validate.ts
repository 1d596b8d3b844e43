import { inspect } from "node:util";
import { isNativeError } from "node:util/types";
import type { VersionChecks } from "@sidestream/api";
import { pause, whenAborted } from "@sidestream/base";
import type { Artifact, CheckResult } from "@sidestream/registry";
import { openTable } from "@sidestream/tables";
import type { ReadDependencies } from "./read-file";

/** A version's content on the local disk. */
export interface LocalVersion extends Pick<Artifact, "kind"> {
  readonly path: string;
}

const LONGEST_MESSAGE = 1_000;

/** Calls the job's `validate` with the two versions as its functions would see them: as tables, or as paths. */
export async function runValidate(
  validate: NonNullable<VersionChecks["validate"]>,
  next: LocalVersion,
  previous: LocalVersion | undefined,
  { config, signal }: ReadDependencies,
): Promise<CheckResult> {
  const given = [present(next), previous && present(previous)] as const;
  const { stallTimeoutMs } = config.operator;
  const over = new AbortController();
  const stopListening = whenAborted(signal, () => over.abort());
  const problem = await Promise.race([
    problemFoundBy(() => validate(...given)),
    pause(stallTimeoutMs, over.signal).then(
      () => `it did not return within ${stallTimeoutMs} ms (operator.stallTimeoutMs)`,
    ),
  ]);
  stopListening();
  over.abort();
  signal.throwIfAborted();
  return problem === undefined
    ? { check: "validate", outcome: "passed", message: "it threw no error" }
    : { check: "validate", outcome: "failed", message: problem.slice(0, LONGEST_MESSAGE) };
}

function present({ kind, path }: LocalVersion): unknown {
  return kind === "table" ? openTable(path) : path;
}

async function problemFoundBy(call: () => unknown): Promise<string | undefined> {
  try {
    const result = await call();
    if (isNativeError(result)) throw result;
    // Whoever writes `(next) => next.has("EUR")` or `(next) => next.size` means false or 0 as a refusal.
    return result === undefined || result ? undefined : `it returned ${inspect(result)}`;
  } catch (thrown) {
    const message = typeof thrown === "string" ? thrown : (thrown as Error | undefined)?.message;
    return typeof message === "string" && message !== "" ? message : `it threw ${inspect(thrown)}`;
  }
}
