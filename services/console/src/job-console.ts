import { ContentStore, TemporaryFolder } from "@sidestream/artifacts";
import { aborted, messageOf, pause } from "@sidestream/base";
import { type ServiceDependencies, withSubmittedJob } from "@sidestream/control";
import type { Log } from "@sidestream/log";
import { Registry } from "@sidestream/registry";
import { listen } from "@sidestream/telemetry";
import { embeddedAdmin } from "./embedded-admin";
import { Guard } from "./guard";
import { Inspector } from "./inspector";
import { JobReader, type ShownJob } from "./job-reader";
import { LatestReading } from "./latest-reading";
import { Refused } from "./refused";
import { type Route, servePage } from "./serve";
import type { Overview } from "./views";

const RECONNECT_MS = 3_000;

type ConsoleDependencies = Pick<ServiceDependencies, "config" | "logger">;

/** The web server of one job. It outlives any one connection to the job's log, so that it can say when there is none. */
export class JobConsole {
  private readonly latest = new LatestReading();
  private inspector: Inspector | undefined;
  private isEmbedded = false;
  private server!: Awaited<ReturnType<typeof listen>>;

  private constructor(
    private readonly job: string,
    private readonly deps: ConsoleDependencies,
  ) {}

  static async listen(job: string, deps: ConsoleDependencies): Promise<JobConsole> {
    const { config, logger } = deps;
    const page = new JobConsole(job, deps);
    page.server = await listen(config.console.listen, servePage(page.routes(), new Guard(config.console), logger));
    logger.info(`The console is at ${page.url}`);
    return page;
  }

  get url(): string {
    return this.server.url;
  }

  /** Shows the job until stopped, and connects again after any failure. If `attended`, the first attempt must succeed. */
  async followKafka({ attended }: { attended: boolean }, signal: AbortSignal): Promise<void> {
    const { config, logger } = this.deps;
    // Opening the store deletes what a console that was killed has left in it.
    const store = await ContentStore.open(config.cache.dir || new TemporaryFolder().path);
    const stopped = aborted(signal);
    let mustSucceed = attended;
    let logged: string | undefined;
    const follow = async (): Promise<void> => {
      while (!signal.aborted) {
        await withSubmittedJob(this.job, { config, logger, attended: mustSucceed }, (job) => {
          [mustSucceed, logged] = [false, undefined];
          return this.show(job, store, signal);
        }).catch((error: unknown) => {
          if (mustSucceed) throw error;
          const reason = messageOf(error);
          this.latest.disconnected(reason);
          if (reason !== logged && !signal.aborted) logger.warn(`The console will keep trying: ${reason}`);
          logged = reason;
        });
        await pause(RECONNECT_MS, signal);
      }
    };
    // The console writes nothing, so a stop need not wait for a request to a broker that does not answer.
    await Promise.race([follow(), stopped]);
  }

  /** Shows a job that runs, or has run, in this process, until stopped. */
  async followEmbedded({ log, store }: { log: Log; store: ContentStore }, signal: AbortSignal): Promise<void> {
    this.isEmbedded = true;
    const registry = await Registry.open(log, this.job);
    const job = { name: this.job, log, registry, admin: embeddedAdmin(log, registry) };
    await this.show(job, store, signal).finally(() => registry.close());
  }

  close(): void {
    this.server.close();
  }

  private async show(job: ShownJob, store: ContentStore, signal: AbortSignal): Promise<void> {
    const { log, registry } = job;
    const reader = new JobReader(job);
    const ended = new AbortController();
    const inspector = new Inspector({ ...this.deps, log, registry, store, progress: undefined, signal: ended.signal });
    this.inspector = inspector;
    this.latest.connected(() => reader.read());
    try {
      // The condition is never true. This rejects if reading the registry fails.
      await registry.until(() => false, { signal });
    } finally {
      this.inspector = undefined;
      ended.abort(new Refused(503, "The console has lost its connection to the job. Try again."));
      await inspector.close();
    }
  }

  private routes(): Map<string, Route> {
    const inspector = (): Inspector => {
      if (this.inspector) return this.inspector;
      throw new Refused(503, "The console is not connected to the job. Try again.");
    };
    const overview = async (): Promise<Overview> => ({
      ...(await this.latest.get()),
      job: this.job,
      isEmbedded: this.isEmbedded,
      now: Date.now(),
    });
    return new Map<string, Route>([
      ["/api/overview", overview],
      ["/api/rows", (query, gone) => inspector().rows(query, gone)],
      ["/api/diff", (query, gone) => inspector().diff(query, gone)],
    ]);
  }
}
