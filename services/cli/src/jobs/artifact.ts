import { writeText } from "@sidestream/base";
import { type ServiceDependencies, type VersionStatus, versionStatuses } from "@sidestream/control";
import { asTable } from "../terminal/terminal-text";
import { withSubmitted } from "./submitted-job";

export { publish, rollback } from "./artifact-publish";

const HEADINGS = ["NAME", "VERSION", "STATE", "BYTES", "SHA-256", "PUBLISHED (UTC)", "BY", "ROWS", "SOURCE OR PROBLEM"];

export function list(job: string, { json }: { json?: boolean }, deps: ServiceDependencies): Promise<void> {
  return withSubmitted(job, deps, async ({ registry }) => {
    const versions = versionStatuses(registry);
    const text = json ? JSON.stringify(versions, undefined, 2) : asTable([HEADINGS, ...versions.map(rowOf)]);
    await writeText(process.stdout, `${text}\n`);
  });
}

function rowOf(status: VersionStatus): Array<string | number> {
  const { name, version, state, size, rows, sha256, publishedAt, publishedBy, restores, source, problem } = status;
  const doubts = status.checks
    .filter(({ outcome }) => outcome !== "passed")
    .map(({ check, outcome, message }) =>
      outcome === "failed" ? `forced past ${check}: ${message}` : `warning: ${message}`,
    );
  if (status.override !== null) doubts.push(`override: version ${status.override}`);
  const notes = doubts.length > 0 ? ` (${doubts.join("; ")})` : "";
  return [
    name,
    version,
    state,
    size,
    sha256.slice(0, 12),
    publishedAt.slice(0, 19),
    restores ? `${publishedBy} to ${restores}` : publishedBy,
    rows ?? "-",
    state === "held" ? String(problem) : (problem ?? source) + notes,
  ];
}
