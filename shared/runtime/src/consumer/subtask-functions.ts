import { describeError, runTogether } from "@sidestream/base";
import type { Health } from "@sidestream/telemetry";
import type { ReferenceData } from "../reference/reference-data";
import type { Chain } from "../steps/chain";
import type { OperatorReports } from "../steps/reports";

export interface SubtaskFunctionsDependencies {
  readonly reports: OperatorReports;
  readonly health: Health;
  /** True in a replayable job, where a new chain must wait for the first record that uses its versions. */
  readonly keepsOtherChains: boolean;
}

/** Opens and closes one subtask's chains. The subtask gets a new chain whenever the versions in service change. */
export class SubtaskFunctions {
  /** The chain that records are pushed into. Undefined before `open` and after `close`. */
  current: Chain | undefined;
  /** In a replayable job, the open chains on other sets of versions. */
  readonly others = new Set<Chain>();

  constructor(
    private readonly partition: number,
    private readonly newChain: (data: ReferenceData) => Chain,
    private readonly deps: SubtaskFunctionsDependencies,
  ) {}

  /** Opens a chain on `data`. A subtask that kept its chain through a rebalance only catches up on broadcast state. */
  async open(data: ReferenceData, signal: AbortSignal): Promise<void> {
    if (this.current) await this.current.catchUp(signal);
    else this.current = await this.openChain(data, signal, this.deps.health);
  }

  async close(): Promise<void> {
    const chains = [...(this.current ? [this.current] : []), ...this.others];
    this.current = undefined;
    this.others.clear();
    await runTogether(chains.map((chain) => () => this.closeChain(chain)));
  }

  /**
   * Opens a chain without putting it to use. If one function fails to open, the others are closed again. With `health`,
   * an open() that hangs fails the liveness probe.
   */
  async openChain(data: ReferenceData, signal: AbortSignal, health?: Health): Promise<Chain> {
    const { reports } = this.deps;
    let chain: Chain | undefined;
    try {
      chain = this.newChain(data);
      await (health?.watch("open()", chain.open()) ?? chain.open());
      await chain.catchUp(signal);
      return chain;
    } catch (error) {
      if (chain) await this.closeChain(chain).catch((second: unknown) => reports.logger.error(describeError(second)));
      throw reports.explain(error, `to open subtask ${this.partition}`);
    }
  }

  /** Takes the chain on the newest versions, and returns the chain that is no longer needed, if there is one. */
  replaceChain(chain: Chain): Chain | undefined {
    if (this.deps.keepsOtherChains) return void this.others.add(chain);
    const old = this.current as Chain;
    this.current = chain;
    return old;
  }

  /** Puts one of the other chains to use, and keeps the current one open. */
  switchTo(chain: Chain): void {
    this.others.add(this.current as Chain).delete(chain);
    this.current = chain;
  }

  async closeChain(chain: Chain): Promise<void> {
    await this.deps.health.watch("close()", chain.close()).catch((error: unknown) => {
      throw this.deps.reports.explain(error, `to close subtask ${this.partition}`);
    });
  }
}
