import { type CachedFile, type Plan, watchedFilesOf } from "@sidestream/api";
import { ContentStore, retryAfterOf } from "@sidestream/artifacts";
import { aborted, isDatabaseUrl, messageOf, pause, runBeside, runTogether } from "@sidestream/base";
import { type Registry, registryTopicOf } from "@sidestream/registry";
import type { Metrics } from "@sidestream/telemetry";
import { hasContentOf } from "./checker";
import { FaultReporter } from "./fault-reporter";
import { HeldBack, isSourceHeld } from "./held-versions";
import { type PublishDependencies, Publisher } from "./publisher";
import { checkSource, type ReadFile, validatorsOf } from "./read-file";
import { isReordered } from "./reordered";
import { SettledReader } from "./settled-reader";
import { isRegistered, warnOfUnwatched } from "./unwatched";

export interface WatchDependencies extends Omit<PublishDependencies, "signal"> {
  readonly plan: Plan;
  readonly registry: Registry;
  readonly metrics: Metrics;
}

const RETRY_FAILED_MS = 60_000;
const MOST_VALIDATORS = 64;

/**
 * Watches the job's sources until it is stopped. All callers join one consumer group on the registry topic, and only
 * the member that is assigned its partition polls the sources.
 */
export async function watchSources(deps: WatchDependencies, signal: AbortSignal): Promise<void> {
  await runTogether([(stop) => takeTurns(deps, stop), (stop) => warnOfUnwatched(deps, stop)], signal);
}

async function takeTurns(deps: WatchDependencies, signal: AbortSignal): Promise<void> {
  const { plan, log, logger } = deps;
  const files = watchedFilesOf(plan);
  if (files.length === 0) return aborted(signal);
  const topic = registryTopicOf(plan.job);
  const watchers = await Promise.all(files.map((file) => Watcher.create(file, deps, signal)));
  const member = log.member(`${topic}.watch`, topic);
  try {
    while (!signal.aborted) {
      const assignment = await member.join(signal);
      if (!assignment) return;
      const elected = assignment.partitions.length > 0;
      if (elected) logger.info({ artifacts: files.map(({ name }) => name) }, "Watching");
      const tasks = elected ? watchers.map((watcher) => (stop: AbortSignal) => watcher.run(stop)) : [aborted];
      await runBeside(
        (stop) => runTogether(tasks, stop),
        (stop) => Promise.race([aborted(assignment.revoked), aborted(stop)]),
        signal,
      );
    }
  } finally {
    await member.leave();
  }
}

/** Polls one watched source, and publishes a new version when its content changes. */
class Watcher {
  /**
   * The last failure, kept so that it is logged only once. Content that failed is read again after RETRY_FAILED_MS, or
   * as soon as its validator changes.
   */
  private failure: { readonly message: string; readonly validator: string | null; readonly at: number } | undefined;
  /** Content that is held back is checked again RETRY_FAILED_MS after this, since `validate` may have failed by chance. */
  private checkedAt = Number.NEGATIVE_INFINITY;
  private readonly reader: SettledReader;
  /** The origin is not polled before this time, as its Retry-After header asked. */
  private quietUntil = 0;
  /**
   * Validators that arrived with the content that `form` identifies. Each mirror may have its own validator for the
   * same content, and none of them signals a change.
   */
  private equivalent: { readonly form: string | undefined; readonly validators: readonly string[] } = {
    form: undefined,
    validators: [],
  };

  /** The source's validator when this process last saw it, and the form that the registry had for the source then. */
  private known: { readonly validator: string | null; readonly form: string | undefined } = {
    validator: null,
    form: undefined,
  };

  private constructor(
    private readonly file: CachedFile,
    private readonly deps: WatchDependencies,
  ) {
    this.reader = new SettledReader(file, deps.plan.baseDir, deps.registry);
  }

  static async create(file: CachedFile, deps: WatchDependencies, signal: AbortSignal): Promise<Watcher> {
    const watcher = new Watcher(file, deps);
    // Every process creates a watcher, but only the elected one may connect to a database.
    if (isDatabaseUrl(file.uri)) return watcher;
    try {
      watcher.remember(await watcher.check(signal));
    } catch (error) {
      watcher.remember(null);
      watcher.obeyRetryAfter(error);
    }
    return watcher;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { logger, metrics } = this.deps;
    const { name, watchMs = 0 } = this.file;
    const faults = new FaultReporter(name, this.deps.registry);
    for (await pause(watchMs, signal); !signal.aborted; await pause(watchMs, signal)) {
      if (!isRegistered(this.file, this.deps) || performance.now() < this.quietUntil) continue;
      let validator: string | null = null;
      try {
        validator = await this.check(signal);
        if (validator === null || this.isNewChange(validator)) {
          await this.update(validator, signal);
          this.failure = undefined;
        } else if (validator !== this.failure?.validator) this.failure = undefined;
      } catch (error) {
        if (signal.aborted) return;
        this.obeyRetryAfter(error);
        const message = messageOf(error);
        metrics.counter("sidestream_artifact_errors", { artifact: name }).inc();
        if (message !== this.failure?.message)
          logger.error({ artifact: name }, `The version in service stays. ${message}`);
        // If the origin was only busy, forget the validator, so that the source is read again as soon as Retry-After
        // allows.
        this.failure = { message, validator: retryAfterOf(error) > 0 ? null : validator, at: performance.now() };
      }
      await faults.report(this.failure?.message);
    }
  }

  private isNewChange(validator: string): boolean {
    const registered = this.deps.registry.sourceOf(this.file.name);
    if (validator === this.failure?.validator && performance.now() - this.failure.at < RETRY_FAILED_MS) return false;
    if (validator === registered?.validator && isSourceHeld(this.deps.registry, this.file.name))
      return this.isRecheckDue;
    // A database has neither mirrors nor stale copies, and a probe may well return to an earlier value.
    if (isDatabaseUrl(this.file.uri)) return validator !== registered?.validator;
    if (this.equivalent.form === registered?.form && this.equivalent.validators.includes(validator)) return false;
    // If the registry has changed while the source is unchanged as this process sees it, then this process has the
    // stale copy, such as a file in an old image, and must not publish it.
    return (
      validator !== registered?.validator &&
      (validator !== this.known.validator || registered?.form === this.known.form)
    );
  }

  private get isRecheckDue(): boolean {
    return performance.now() - this.checkedAt >= RETRY_FAILED_MS;
  }

  private remember(validator: string | null): void {
    this.known = { validator, form: this.deps.registry.sourceOf(this.file.name)?.form };
  }

  private check(signal: AbortSignal): Promise<string | null> {
    return checkSource(this.file, this.deps.plan.baseDir, { ...this.deps, signal });
  }

  private obeyRetryAfter(error: unknown): void {
    this.quietUntil = performance.now() + Math.min(retryAfterOf(error), this.deps.config.origin.maxRetryAfterMs);
  }

  /**
   * Reads into a scratch folder, so that the content does not count against the node cache's quota. A self-contained
   * job has no other copy, so there the content is moved into the store.
   */
  private update(validator: string | null, signal: AbortSignal): Promise<void> {
    const { store, selfContained, registry } = this.deps;
    return store.withScratch(async (folder) => {
      const deps = { ...this.deps, signal, store: await ContentStore.open(folder), cache: store };
      const read = await this.reader.read(validator, deps);
      if (!read) return;
      // A read can take minutes, and a submit may have registered another source or query meanwhile.
      await registry.catchUp();
      if (!isRegistered(this.file, this.deps)) {
        deps.logger.info({ artifact: this.file.name }, "Not published, since the job changed during the read");
        return;
      }
      // Rows in another order are not published, and would fill the store with an index for each poll.
      if (selfContained && !isReordered(read.content, registry.current(this.file.name)))
        await store.takeFrom(deps.store, read.content.sha256);
      const publisher = new Publisher(registry, selfContained ? { ...deps, store } : deps, "submitted");
      await this.offer(read, publisher);
      this.remember(validator);
      const { form } = this.known;
      const earlier = this.equivalent.form === form ? this.equivalent.validators : [];
      const validators = [...new Set([...validatorsOf(read.content), ...earlier])].slice(0, MOST_VALIDATORS);
      this.equivalent = { form, validators };
    });
  }

  /** Content that is held back is recorded as read too. Otherwise it would count as a change, and could undo a rollback. */
  private async offer(read: ReadFile, publisher: Publisher): Promise<void> {
    const { registry, logger } = this.deps;
    const { name } = this.file;
    const held = registry.heldBack(name);
    const isHeld = held !== undefined && hasContentOf(read, held);
    if (isHeld && !this.isRecheckDue) return publisher.noteSource(read);
    const isFirst = this.checkedAt === Number.NEGATIVE_INFINITY;
    this.checkedAt = performance.now();
    try {
      await publisher.publishChange(read, "watch");
    } catch (error) {
      if (!(error instanceof HeldBack)) throw error;
      if (!isHeld || isFirst) logger.error({ artifact: name }, `The version in service stays. ${error.message}`);
      await publisher.noteSource(read);
    }
  }
}
