import type { FetchDependencies } from "@sidestream/artifacts";
import { quoteAll, quoteStart } from "@sidestream/base";
import { diffVersions, findVersion, lookUp, type Sample, VersionContents, type VersionDiff } from "@sidestream/control";
import type { Artifact } from "@sidestream/registry";
import { Refused } from "./refused";
import { SharedWork } from "./shared-work";
import { rowOf, textOf } from "./shown-values";
import type { Change, DiffView, Found } from "./views";

const MOST_ROWS_FOUND = 20;
const SAMPLES_OF_EACH_KIND = 10;

/** Answers the page's questions about what versions hold. */
export class Inspector {
  private readonly contents: VersionContents;
  private readonly lookups = new SharedWork<Found>({ atOnce: 4, mostWaiting: 64, keptResults: 32 });
  private readonly diffs = new SharedWork<DiffView>({ atOnce: 1, mostWaiting: 4, keptResults: 16 });

  constructor(private readonly deps: FetchDependencies) {
    this.contents = new VersionContents(deps);
  }

  rows(query: URLSearchParams, gone: AbortSignal): Promise<Found> {
    const artifact = this.versionIn(query, "version");
    const asked = { key: query.getAll("key"), point: query.get("point") ?? undefined };
    return this.lookups.run(JSON.stringify([idOf(artifact), asked]), gone, async () => {
      const request = { ...asked, limit: MOST_ROWS_FOUND, signal: this.deps.signal };
      const { rows, count, miss } = await lookUp(this.contents, artifact, request);
      return { rows: rows.map(rowOf), count, miss };
    });
  }

  diff(query: URLSearchParams, gone: AbortSignal): Promise<DiffView> {
    const [from, to] = [this.versionIn(query, "from"), this.versionIn(query, "to")];
    const limits = { samples: SAMPLES_OF_EACH_KIND, signal: this.deps.signal };
    return this.diffs.run(JSON.stringify([idOf(from), idOf(to)]), gone, async () =>
      diffView(await diffVersions(this.contents, from, to, limits)),
    );
  }

  close(): Promise<void> {
    return this.contents.close();
  }

  private versionIn(query: URLSearchParams, parameter: string): Artifact {
    const version = query.get(parameter) ?? "";
    if (!/^\d{1,10}$/.test(version))
      throw new Refused(400, `"${parameter}" must be a version's number, not ${quoteStart(version, 40)}.`);
    return findVersion(this.deps.registry, query.get("artifact") ?? "", Number(version));
  }
}

function idOf({ name, version, sha256 }: Artifact): unknown {
  return [name, version, sha256];
}

function diffView(diff: VersionDiff): DiffView {
  const { unit, added, removed, changed, columnsAdded = [], columnsRemoved = [] } = diff;
  const notes = [
    ...(columnsRemoved.length > 0 ? [`Columns removed: ${quoteAll(columnsRemoved)}.`] : []),
    ...(columnsAdded.length > 0 ? [`Columns added: ${quoteAll(columnsAdded)}.`] : []),
    ...diff.notes,
  ];
  return { unit, added, removed, changed, notes, samples: diff.samples.map(changeOf) };
}

function changeOf({ change, key, from, before, after }: Sample): Change {
  return {
    kind: change,
    key: [key ?? []].flat().map(textOf),
    point: from === undefined || from === null ? null : textOf(from),
    before: change === "added" ? null : rowOf(before),
    after: change === "removed" ? null : rowOf(after),
  };
}
