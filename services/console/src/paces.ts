import type { OperatorStatus } from "@sidestream/control";
import type { Pace } from "./views";

/** Offsets are committed in steps, so a rate over a few seconds would jump about. */
const RATE_WINDOW_MS = 30_000;

type Progress = Pick<OperatorStatus, "name" | "partitions">;

interface Sample {
  readonly at: number;
  readonly partitions: ReadonlyMap<number, { readonly offset: number; readonly stuckSince: number }>;
}

/** Works out from successive readings how fast each operator moves. */
export class Paces {
  private readonly samples = new Map<string, Sample[]>();

  note({ name, partitions }: Progress, at: number): Pace {
    const recent = (this.samples.get(name) ?? []).filter((sample) => at - sample.at <= RATE_WINDOW_MS);
    const last = recent.at(-1)?.partitions;
    // After a reset, or when a partition comes or goes, the sums of offsets cannot be compared.
    const continues =
      last?.size === partitions.length &&
      partitions.every(({ partition, offset }) => offset >= (last.get(partition)?.offset ?? Number.POSITIVE_INFINITY));
    const sample: Sample = {
      at,
      partitions: new Map(
        partitions.map(({ partition, offset, lag }) => {
          const before = last?.get(partition);
          const since = before?.offset === offset ? Math.min(before.stuckSince, at) : at;
          return [partition, { offset, stuckSince: lag > 0 ? since : Number.POSITIVE_INFINITY }];
        }),
      ),
    };
    const first = continues ? recent[0] : undefined;
    this.samples.set(name, continues ? [...recent, sample] : [sample]);
    const hasRate = first !== undefined && at > first.at && partitions.length > 0;
    return {
      rate: hasRate ? ((sumOf(sample) - sumOf(first)) * 1_000) / (at - first.at) : null,
      stuckMs: [...sample.partitions.values()].reduce((most, { stuckSince }) => Math.max(most, at - stuckSince), 0),
    };
  }
}

function sumOf({ partitions }: Sample): number {
  return [...partitions.values()].reduce((sum, { offset }) => sum + offset, 0);
}
