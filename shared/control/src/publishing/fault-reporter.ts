import type { Registry } from "@sidestream/registry";

const LONGEST_PROBLEM = 1_000;
/** A message that differs each time, as by a time or a port, replaces the last one only this often. */
const REWRITE_AFTER_MS = 60_000;

/** Keeps in the registry why a watched source cannot be read, so that `status` and the console can show it. */
export class FaultReporter {
  private writtenAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly name: string,
    private readonly registry: Registry,
  ) {}

  /** Call after each poll, with undefined if the source is sound. Never rejects, since the fault may be Kafka's own. */
  async report(message: string | undefined): Promise<void> {
    const known = this.registry.sourceFaultOf(this.name);
    const problem = message?.slice(0, LONGEST_PROBLEM);
    if (problem === known?.problem || (problem && known && performance.now() - this.writtenAt < REWRITE_AFTER_MS))
      return;
    this.writtenAt = performance.now();
    const fault = problem === undefined ? undefined : { problem, since: known?.since ?? Date.now() };
    await this.registry.noteSourceFault(this.name, fault).catch(() => undefined);
  }
}
