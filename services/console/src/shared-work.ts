import { Changes } from "@sidestream/base";
import { Refused } from "./refused";

interface WorkLimits {
  readonly atOnce: number;
  readonly mostWaiting: number;
  readonly keptResults: number;
}

interface Task<T> {
  readonly result: Promise<T>;
  /** For each request that wants the result, the signal that says that it has gone. */
  readonly askers: AbortSignal[];
}

/** Does each piece of work once for all who ask for it, a few pieces at a time, and keeps the latest results. */
export class SharedWork<T> {
  private readonly tasks = new Map<string, Task<T>>();
  private readonly results = new Map<string, T>();
  private readonly changes = new Changes();
  private running = 0;

  constructor(private readonly limits: WorkLimits) {}

  /** Work that everybody has left before its turn is dropped. A failure is not kept, so the next request tries again. */
  async run(id: string, gone: AbortSignal, work: () => Promise<T>): Promise<T> {
    if (this.results.has(id)) return this.keep(id, this.results.get(id) as T);
    const known = this.tasks.get(id);
    known?.askers.push(gone);
    if (known) return known.result;
    if (this.tasks.size >= this.limits.atOnce + this.limits.mostWaiting)
      throw new Refused(429, "The console is busy with other requests. Try again in a moment.");
    const askers = [gone];
    const result = this.inTurn(askers, work)
      .then((value) => this.keep(id, value))
      .finally(() => this.tasks.delete(id));
    this.tasks.set(id, { result, askers });
    return result;
  }

  private async inTurn(askers: readonly AbortSignal[], work: () => Promise<T>): Promise<T> {
    const isFree = (): boolean => this.running < this.limits.atOnce;
    while (!isFree()) await this.changes.until(isFree);
    this.running += 1;
    try {
      if (askers.every(({ aborted }) => aborted)) throw new Refused(408, "Nobody waits for this answer any more.");
      return await work();
    } finally {
      this.running -= 1;
      this.changes.notify();
    }
  }

  private keep(id: string, value: T): T {
    this.results.delete(id);
    this.results.set(id, value);
    for (const old of [...this.results.keys()].slice(0, -this.limits.keptResults)) this.results.delete(old);
    return value;
  }
}
