import type { CachedFile } from "@sidestream/api";
import { type Acquired, contentIdOf } from "@sidestream/artifacts";
import type { Artifact, Findings, Registry } from "@sidestream/registry";
import { summaryOf } from "@sidestream/tables";
import { VersionContents } from "../inspect/version-contents";
import { hasChecks, ownRules, type Rules, submittedRules, textOfRules } from "./check-rules";
import { examine, findingsOf } from "./examine";
import type { PublishDependencies } from "./publisher";
import type { ReadFile } from "./read-file";

/** Whose checks count: those of the job in this process, as for a submit, or those of the submitted job. */
export type RuleSource = "own" | "submitted";

/** Submit checks every file before it publishes any, and `validate` should not run a second time then. */
const examined = new WeakMap<Acquired, { readonly basis: string; readonly findings: Findings }>();

/** Checks content against the version that is in service. */
export class Checker {
  constructor(
    private readonly registry: Registry,
    private readonly deps: PublishDependencies,
    private readonly ruleSource: RuleSource,
  ) {}

  rulesFor(file: CachedFile): Rules {
    return this.ruleSource === "submitted" ? submittedRules(file, this.registry) : ownRules(file);
  }

  /** Findings hold for as long as this text stays the same. */
  basisOf({ file }: ReadFile): string {
    const rules = this.rulesFor(file);
    // With nothing but warnings at stake, publishers that race need not start over.
    const comparedWith = hasChecks(rules) ? this.registry.current(file.name)?.version : "any";
    return `${comparedWith} ${textOfRules(rules)}`;
  }

  async check(read: ReadFile): Promise<Findings> {
    const basis = this.basisOf(read);
    const known = examined.get(read.content);
    if (known?.basis === basis) return known.findings;
    const findings = await this.examine(read);
    examined.set(read.content, { basis, findings });
    return findings;
  }

  private async examine(read: ReadFile): Promise<Findings> {
    const { registry, deps } = this;
    const rules = this.rulesFor(read.file);
    const artifact = registry.current(read.file.name);
    const passed = read.restores ?? (artifact && hasContentOf(read, artifact) ? artifact : undefined);
    if (passed) return this.describeOnly(read, passed);
    const own = new VersionContents({ ...deps, registry });
    const older = new VersionContents({ ...deps, registry, store: deps.cache ?? deps.store });
    const next = asVersion(read);
    const baseline = artifact && {
      artifact,
      report: registry.checkReportOn(artifact),
      isAtHand: artifact.blob !== null || deps.selfContained === true,
      fetch: () => older.pathOf(artifact),
    };
    try {
      return await examine({ artifact: next, fetch: () => own.pathOf(next) }, rules, baseline, deps);
    } finally {
      await Promise.all([own.close(), older.close()]);
    }
  }

  /** For content that has been in service, and so is not checked again. It may not be on this machine. */
  private async describeOnly({ content }: ReadFile, earlier: Artifact): Promise<Findings> {
    const { store } = this.deps;
    if (content.kind === "table" && (await store.stampOf(content.sha256)) !== undefined)
      return findingsOf(summaryOf(store.pathOf(content.sha256)), []);
    return findingsCopiedFrom(earlier, this.registry);
  }
}

export function hasContentOf({ file, content }: ReadFile, version: Artifact): boolean {
  return version.preparation === file.preparation && contentIdOf(version) === contentIdOf(content);
}

/** Describes content that has no number yet, for code that takes versions. The content is only in the local store. */
export function asVersion({ file: { name, executable, preparation }, content }: ReadFile): Artifact {
  const unpublished = { version: 0, blob: null, completionId: null, restores: null, publishedBy: "", publishedAt: 0 };
  return { ...content, name, executable, preparation, ...unpublished };
}

/** The rows and columns of a version whose content is published again. */
export function findingsCopiedFrom(earlier: Artifact, registry: Registry): Findings {
  const { rows = null, columns = null } = registry.checkReportOn(earlier) ?? {};
  return { rows, columns, results: [] };
}
