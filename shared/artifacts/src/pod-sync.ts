import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Artifact, Registry } from "@sidestream/registry";
import { type Logger, type Metrics, traced } from "@sidestream/telemetry";
import { runTogether } from "@sidestream/waiting";
import { reportActive, spanAttributes } from "./artifact-telemetry";
import type { PodFolder } from "./pod-folder";

/** Passes an artifact's content to `use`, again if the transfer breaks off and is worth repeating. */
export type OpenContent = (
  artifact: Artifact,
  use: (content: AsyncIterable<Buffer>) => Promise<void>,
  signal: AbortSignal,
) => Promise<void>;

export interface PodSyncSetting {
  readonly registry: Registry;
  readonly folder: PodFolder;
  readonly openContent: OpenContent;
  readonly logger: Logger;
  readonly metrics: Metrics;
  /** Whose broadcast variables to supply; everyone's if unset. */
  readonly operator?: string;
}

const TRANSFERS_AT_ONCE = 4;
const RETRY_UPDATE_MS = 10_000;

/** Keeps a pod's folder supplied with the current version of every artifact that it needs. */
export class PodSync {
  private readonly supplied = new Set<string>();

  constructor(private readonly setting: PodSyncSetting) {}

  get isReady(): boolean {
    return this.wantedNames()?.every((name) => this.supplied.has(name)) ?? false;
  }

  /** Runs until stopped. Fails if an artifact cannot be had at all; a failed update leaves the old version in place. */
  async run(signal: AbortSignal): Promise<void> {
    const { registry, folder } = this.setting;
    await folder.prepare();
    while (!signal.aborted) {
      const wanted = this.wanted();
      const queue = [...new Set(wanted.map((artifact) => folder.pathOf(artifact)))];
      const work = async (stop: AbortSignal): Promise<void> => {
        for (let path = queue.shift(); path !== undefined && !stop.aborted; path = queue.shift()) {
          for (const artifact of wanted.filter((one) => folder.pathOf(one) === path)) await this.supply(artifact, stop);
        }
      };
      await runTogether(Array(TRANSFERS_AT_ONCE).fill(work), signal);
      const changed = (): boolean => this.wanted().some((artifact) => !wanted.includes(artifact));
      await registry.until(changed, {
        signal,
        timeoutMs: wanted.every((artifact) => folder.has(artifact)) ? undefined : RETRY_UPDATE_MS,
      });
    }
  }

  private async supply(artifact: Artifact, signal: AbortSignal): Promise<void> {
    const { folder, openContent, logger, metrics } = this.setting;
    const { name, version } = artifact;
    try {
      if (!folder.has(artifact)) {
        await traced(`supply ${name}`, spanAttributes(artifact), () =>
          openContent(artifact, (content) => folder.install(artifact, content), signal),
        );
        logger.info({ artifact: name, version }, "Ready");
      }
      this.supplied.add(name);
      reportActive(metrics, artifact);
    } catch (error) {
      if (signal.aborted) return;
      const message = `Cannot supply "${name}" from ${artifact.source}. ${messageOf(error)}`;
      metrics.counter("sidestream_artifact_errors", { artifact: name }).inc();
      await folder.recordFailure(artifact, message);
      if (!this.supplied.has(name)) throw new SidestreamError(message);
      logger.error({ artifact: name, version }, message);
    }
  }

  private wanted(): Artifact[] {
    return (this.wantedNames() ?? []).flatMap((name) => this.setting.registry.current(name) ?? []);
  }

  private wantedNames(): string[] | undefined {
    const { registry, operator } = this.setting;
    const served = registry.job?.operators.filter(({ name }) => name === (operator ?? name)) ?? [];
    return served.length > 0
      ? [...new Set([...(registry.job?.files ?? []), ...served.flatMap(({ uses }) => uses)])]
      : undefined;
  }
}
