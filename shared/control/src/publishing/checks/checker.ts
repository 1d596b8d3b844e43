import type { CachedFile } from "@sidestream/api";
import { type Acquired, ContentStore, contentIdOf } from "@sidestream/artifacts";
import type { Artifact, Findings, Registry } from "@sidestream/registry";
import { summaryOf } from "@sidestream/tables";
import { VersionContents } from "../../inspect";
import type { PublishDependencies } from "../publisher";
import type { ReadFile } from "../read-file";
import { examine, findingsOf } from "./examine";
import { ownRules, type Rules, submittedRules, textOfRules } from "./rules";

/** Whose checks count: those of the job in this process, as for a submit, or those of the submitted job. */
export type RuleSource = "own" | "submitted";

/** Submit checks every file before it publishes any, and `validate` should not run a second time then. */
const examined = new WeakMap<Acquired, { readonly basis: string; readonly findings: Findings }>();

/** Checks content against the version that is in service. Without a registry, none is. */
export class Checker {
  constructor(
    private readonly registry: Registry | undefined,
    private readonly deps: PublishDependencies,
    private readonly ruleSource: RuleSource,
  ) {}

  rulesFor(file: CachedFile): Rules {
    return this.ruleSource === "submitted" && this.registry ? submittedRules(file, this.registry) : ownRules(file);
  }

  /** Findings hold for as long as this text stays the same. */
  basisOf({ file }: ReadFile): string {
    return `${this.registry?.current(file.name)?.version} ${textOfRules(this.rulesFor(file))}`;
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
    const artifact = registry?.current(read.file.name);
    if (!registry || !artifact) return examine(read, rules, undefined, deps);
    const passed = read.restores ?? (hasContentOf(read, artifact) ? artifact : undefined);
    if (passed) return this.describeOnly(read, passed);
    // A scratch folder keeps the version in service from staying behind in a node cache, outside its quota.
    return deps.store.withScratch(async (scratch) => {
      const fetchOnce = async (): Promise<string> => {
        const local = deps.cache ?? deps.store;
        if (await local.holdsIntact(artifact)) return local.pathOf(artifact.sha256);
        return new VersionContents({ ...deps, registry, store: await ContentStore.open(scratch) }).pathOf(artifact);
      };
      let fetching: Promise<string> | undefined;
      const fetch = (): Promise<string> => {
        fetching ??= fetchOnce();
        return fetching;
      };
      return examine(read, rules, { artifact, report: registry.checkReportOn(artifact), fetch }, deps);
    });
  }

  /** For content that has been in service, and so is not checked again. It may not be on this machine. */
  private async describeOnly({ content }: ReadFile, earlier: Artifact): Promise<Findings> {
    const { store } = this.deps;
    if (content.kind === "table" && (await store.stampOf(content.sha256)) !== undefined)
      return findingsOf(summaryOf(store.pathOf(content.sha256)), []);
    return findingsCopiedFrom(earlier, this.registry as Registry);
  }
}

export function hasContentOf({ file, content }: ReadFile, version: Artifact): boolean {
  return version.preparation === file.preparation && contentIdOf(version) === contentIdOf(content);
}

/** The rows and columns of a version whose content is published again. */
export function findingsCopiedFrom(earlier: Artifact, registry: Registry): Findings {
  const { rows = null, columns = null } = registry.checkReportOn(earlier) ?? {};
  return { rows, columns, results: [] };
}
