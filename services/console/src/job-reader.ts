import { preparationOf } from "@sidestream/api";
import { SidestreamError } from "@sidestream/base";
import { lookupRates, type OperatorStatus, statusOf, type VersionStatus, versionStatuses } from "@sidestream/control";
import type { OperatorRecord, Registry } from "@sidestream/registry";
import { NewestLetters } from "./dead-letters";
import { graphOf } from "./graph";
import { Paces } from "./paces";
import { problemsIn } from "./problems";
import type { ArtifactView, OperatorView, PartitionView, Reading } from "./views";

export type ShownJob = Parameters<typeof statusOf>[0];

/** Reads everything that the page shows unasked. Make only one call at a time. */
export class JobReader {
  private readonly paces = new Paces();
  private readonly letters: NewestLetters;

  constructor(private readonly job: ShownJob) {
    this.letters = new NewestLetters(job.log, job.name);
  }

  async read(): Promise<Reading> {
    const { name, registry } = this.job;
    // A reading is as old as its first part. One that an outage has held up must not pass for new.
    const at = Date.now();
    await registry.catchUp();
    const records = registry.job?.operators;
    if (!records)
      throw new SidestreamError(`The job "${name}" has not been submitted to the end. Run "sidestream submit".`);
    const deadLetters = await this.letters.read();
    const status = await statusOf(this.job, deadLetters.count);
    const operators = status.operators.map((own) => this.operatorView(own, at));
    const partitions = operators.flatMap((operator) => operator.partitions);
    const versions = versionStatuses(registry);
    const reading = {
      at,
      operators,
      graph: graphOf(name, records, (record) => registry.outlineOf(record)),
      artifacts: status.artifacts.map((own) => artifactView(own.name, registry, versions, partitions)),
      lookups: lookupRates(registry),
      deadLetters,
    };
    return { ...reading, problems: problemsIn(status, reading) };
  }

  private operatorView(status: OperatorStatus, at: number): OperatorView {
    const { name, state, topic, lag, members } = status;
    const { registry } = this.job;
    const record: OperatorRecord | undefined = registry.operator(name);
    const partitions = status.partitions.map(({ partition, offset, lag }) => {
      const host = members.find((member) => member.partitions.includes(partition))?.host ?? null;
      // A report outlives the process that made it.
      const serving = host !== null && record ? registry.servingOf(record, partition) : undefined;
      return { partition, offset, lag, host, versions: serving ? Object.entries(serving.versions) : null };
    });
    const steps = (record && registry.outlineOf(record)?.steps) ?? [];
    return { name, state, topic, lag, steps, members: members.length, partitions, ...this.paces.note(status, at) };
  }
}

function artifactView(
  name: string,
  registry: Registry,
  allVersions: readonly VersionStatus[],
  partitions: readonly PartitionView[],
): ArtifactView {
  const versions = allVersions.filter((version) => version.name === name);
  const current = registry.current(name)?.version ?? null;
  const served = partitions.flatMap((own) => own.versions?.find(([artifact]) => artifact === name)?.[1] ?? []);
  const file = registry.file(name);
  const table = file && preparationOf(file).table;
  return {
    name,
    kind: table ? "table" : file ? (registry.current(name)?.kind ?? versions[0]?.kind ?? "file") : "variable",
    current,
    // A list has a key without naming its column.
    keyColumns: table ? [table.key ?? (table.range ? [] : "key")].flat() : [],
    hasRanges: table?.range !== undefined,
    subtasksBehind: served.filter((version) => version !== current).length,
    versions: versions.map((own) => ({
      ...own,
      publishedAt: Date.parse(own.publishedAt),
      subtasks: served.filter((version) => version === own.version).length,
    })),
  };
}
