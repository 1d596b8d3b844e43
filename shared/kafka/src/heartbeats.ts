import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { KafkaConfig } from "@sidestream/config";
import type { Membership } from "./kafkajs-internals";

/**
 * Keeps a member in its group from another thread. A timer on the main thread would stay silent while a function
 * parses a large file or runs a command synchronously, and the group would evict the member.
 */
export class Heartbeats {
  private readonly worker: Worker;
  private current: { readonly membership: Membership; readonly onRebalance: () => void } | undefined;
  private failure: Error | undefined;

  constructor(config: KafkaConfig) {
    // The parent's preloaded modules, such as loaders and agents, have no business in this thread.
    const options = { workerData: config, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 2 } };
    this.worker = new Worker(join(__dirname, "heartbeat-worker.js"), options);
    this.worker.on("message", ({ memberId, groupGenerationId }: Membership) => {
      const membership = this.current?.membership;
      if (membership?.memberId === memberId && membership.groupGenerationId === groupGenerationId)
        this.current?.onRebalance();
    });
    this.worker.on("error", (error: Error) => {
      this.failure = error;
      this.current?.onRebalance();
    });
  }

  start(membership: Membership, onRebalance: () => void): void {
    if (this.failure) throw this.failure;
    this.current = { membership, onRebalance };
    this.worker.postMessage(membership);
  }

  pause(): void {
    this.current = undefined;
    this.worker.postMessage(undefined);
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}
