import { type Changes, describeError, runTogether, SidestreamError } from "@sidestream/base";
import type { Logger } from "@sidestream/telemetry";
import type { ReferenceData } from "../reference/reference-data";
import type { Versions } from "../reference/versions";
import type { Chain } from "../steps/chain";
import type { SubtaskFunctions } from "./subtask-functions";

/** What the swapper needs of a subtask. */
export interface Swappable {
  readonly partition: number;
  readonly functions: Pick<SubtaskFunctions, "openChain" | "replaceChain" | "closeChain">;
}

export interface SwapperDependencies {
  readonly versions: Pick<Versions, "next" | "load" | "keepUntil" | "putInService" | "confirm" | "reject">;
  /** How long open() may take before the version is rejected. */
  readonly stallTimeoutMs: number;
  readonly wake: Changes;
  readonly logger: Logger;
}

interface Prepared {
  readonly data: ReferenceData;
  readonly chains: ReadonlyMap<Swappable, Chain>;
}

/** Opens new chains on new versions while the old chains keep processing, and swaps them in between two rounds. */
export class Swapper {
  private prepared: Prepared | undefined;

  constructor(
    private readonly subtasks: ReadonlyMap<number, Swappable>,
    private readonly deps: SwapperDependencies,
  ) {}

  get isPrepared(): boolean {
    return this.prepared !== undefined;
  }

  /** Prepares each new set of versions as it arrives, until `halt`. Call it once for each assignment. */
  async prepare(halt: AbortSignal): Promise<void> {
    while (!halt.aborted) await this.prepareNext(halt);
  }

  /** Not inlined in the loop: V8 keeps a suspended function's stale variables, which would keep an old version in memory. */
  private async prepareNext(halt: AbortSignal): Promise<void> {
    const { versions, wake } = this.deps;
    const data = await versions.next(halt);
    if (!data) return;
    try {
      this.prepared = { data, chains: await this.openAll(data, halt) };
    } catch (error) {
      if (!halt.aborted) await versions.reject(data, error);
      return;
    }
    wake.notify();
    await wake.until(() => !this.isPrepared, { signal: halt });
  }

  /** Call only between rounds, when no record is being processed. */
  async swap(): Promise<void> {
    if (!this.prepared) return;
    const { versions, wake } = this.deps;
    const { data, chains } = this.prepared;
    versions.putInService(data);
    // If a subtask has finished meanwhile, its new chain is closed without being used.
    const retired = [...chains].map(([{ partition, functions }, chain]) => async () => {
      const unneeded = this.subtasks.has(partition) ? functions.replaceChain(chain) : chain;
      if (unneeded) await functions.closeChain(unneeded);
    });
    try {
      await runTogether(retired);
      await versions.confirm(chains.size > 0);
    } finally {
      this.prepared = undefined;
      wake.notify();
    }
  }

  /** Closes what was opened but never swapped in. */
  async discard(): Promise<void> {
    const chains = [...(this.prepared?.chains ?? [])];
    this.prepared = undefined;
    await Promise.all(chains.map(([subtask, chain]) => this.closeUnused(subtask, chain)));
  }

  private async openAll(data: ReferenceData, halt: AbortSignal): Promise<Map<Swappable, Chain>> {
    const { stallTimeoutMs, versions, wake } = this.deps;
    await versions.load(data, halt);
    const chains = new Map<Swappable, Chain>();
    const abandon = new AbortController();
    const opening = runTogether(
      [...this.subtasks.values()].map(
        (subtask) => async (stop) => chains.set(subtask, await subtask.functions.openChain(data, stop)),
      ),
      abandon.signal,
    );
    let settled = false;
    const settle = (): void => {
      settled = true;
      wake.notify();
    };
    opening.then(settle, settle);
    try {
      // An open() that never returns must not block a rebalance or the next version.
      if (!(await wake.until(() => settled, { signal: halt, timeoutMs: stallTimeoutMs }))) {
        throw new SidestreamError(`open() did not return within ${stallTimeoutMs} ms (operator.stallTimeoutMs)`);
      }
      await opening;
      return chains;
    } catch (error) {
      abandon.abort();
      const closed = opening
        .catch(() => undefined)
        .then(() => Promise.all([...chains].map(([subtask, chain]) => this.closeUnused(subtask, chain))));
      versions.keepUntil(data, closed);
      throw error;
    }
  }

  private closeUnused(subtask: Swappable, chain: Chain): Promise<void> {
    return subtask.functions.closeChain(chain).catch((error: unknown) => this.deps.logger.error(describeError(error)));
  }
}
