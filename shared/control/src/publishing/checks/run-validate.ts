import { createReadStream } from "node:fs";
import { inspect } from "node:util";
import type { VersionChecks } from "@sidestream/api";
import { PodFolder } from "@sidestream/artifacts";
import { pause, whenAborted } from "@sidestream/base";
import type { Artifact, CheckResult } from "@sidestream/registry";
import { openTable } from "@sidestream/tables";
import type { ReadDependencies } from "../read-file";

type Validate = NonNullable<VersionChecks["validate"]>;

/** A version, and where its content is on the local disk. */
export interface LocalVersion extends Pick<Artifact, "kind" | "sha256" | "size" | "fileName" | "executable"> {
  readonly name: string;
  readonly path: string;
}

const LONGEST_MESSAGE = 1_000;

/** Calls the job's `validate` with the two versions as its functions would see them: as tables, or as paths. */
export function runValidate(
  validate: Validate,
  next: LocalVersion,
  previous: LocalVersion | undefined,
  { store, config, signal }: ReadDependencies,
): Promise<CheckResult> {
  return store.withScratch(async (scratch) => {
    const folder = new PodFolder(scratch);
    await folder.prepare();
    const given = [await present(next, folder), previous && (await present(previous, folder))] as const;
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
  });
}

async function present(version: LocalVersion, folder: PodFolder): Promise<unknown> {
  if (version.kind === "table") return openTable(version.path);
  // A pod folder reads only the members that a LocalVersion has.
  const artifact = version as LocalVersion & Artifact;
  if (!folder.has(artifact)) await folder.install(artifact, createReadStream(version.path));
  return folder.pathOf(artifact);
}

async function problemFoundBy(call: () => unknown): Promise<string | undefined> {
  try {
    // Whoever writes `(next) => next.has("EUR")` means false as a refusal.
    return (await call()) === false ? "it returned false" : undefined;
  } catch (thrown) {
    const message = typeof thrown === "string" ? thrown : (thrown as Error | undefined)?.message;
    return typeof message === "string" && message !== "" ? message : `it threw ${inspect(thrown)}`;
  }
}
