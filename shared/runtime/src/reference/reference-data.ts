import type { PodFolder } from "@sidestream/artifacts";
import { type Header, NO_PACKED_HEADERS, packHeaders, type Span } from "@sidestream/log";
import type { Artifact } from "@sidestream/registry";
import type { LookupTable } from "@sidestream/tables";
import type { Logger } from "@sidestream/telemetry";
import type { LoadedArtifacts } from "./loaded-artifacts";
import type { CountsDependencies, OperatorCounts } from "./lookups/table-counts";
import type { Variable } from "./variable";

const STAMP_PREFIX = "sidestream.version.";

export interface LoadDependencies extends CountsDependencies {
  readonly folder: PodFolder;
  readonly loaded: LoadedArtifacts;
}

/** One version of each artifact. A chain is bound to one such set, so a record never sees a mix of versions. */
export class ReferenceData {
  readonly files = new Map<string, string>();
  readonly variables = new Map<string, Variable>();
  readonly tables = new Map<string, LookupTable<unknown>>();
  readonly resources = new Map<string, unknown>();
  /** The names that functions have asked for. */
  readonly used = new Set<string>();
  /** With `stampVersions`, the headers that name the versions used. */
  stamps: readonly Header[] = [];
  packedStamps: Span = NO_PACKED_HEADERS;
  private counts: OperatorCounts | undefined;

  constructor(
    readonly artifacts: readonly Artifact[],
    private readonly stamping: boolean,
  ) {}

  async load(deps: LoadDependencies, signal: AbortSignal): Promise<void> {
    const { folder, loaded, operator, config, logger } = deps;
    this.counts = loaded.lookups.of(deps);
    const timeoutMs = config.operator.stallTimeoutMs;
    for (const artifact of this.artifacts) {
      const { name, kind } = artifact;
      const request = { path: folder.pathOf(artifact), operator: operator.name };
      const functions = operator.resources.get(name);
      if (functions) {
        const value = await loaded.resources.acquire({ ...request, artifact, functions, timeoutMs, logger }, signal);
        this.resources.set(name, value);
      } else if (kind === "variable") this.variables.set(name, loaded.variable(request));
      else if (kind === "table")
        this.tables.set(name, await loaded.table(request, name, keptWarning(artifact, logger)));
      else this.files.set(name, request.path);
    }
  }

  /** Returns the view of a file's or a topic's table that counts this operator's lookups. */
  counted(name: string, table: LookupTable<unknown>): LookupTable<unknown> {
    return (this.counts as OperatorCounts).counted(name, table);
  }

  versionOf(name: string): Artifact | undefined {
    return this.artifacts.find((artifact) => artifact.name === name);
  }

  noteUse(name: string): void {
    if (this.used.has(name)) return;
    this.used.add(name);
    const artifact = this.stamping ? this.versionOf(name) : undefined;
    if (!artifact) return;
    this.stamps = [...this.stamps, [STAMP_PREFIX + name, Buffer.from(String(artifact.version))]];
    this.packedStamps = packHeaders(this.stamps);
  }
}

/** A separate function, because a closure made inside `load` would capture the ReferenceData and keep it in memory. */
function keptWarning({ name, version }: Artifact, logger: Logger): () => void {
  return () =>
    logger.warn(
      { artifact: name, version },
      `A function has kept a version of the table "${name}" that is out of service, and gets that version's rows. ` +
        "Call getTable() for each record, or in open(), and keep the result nowhere else.",
    );
}
