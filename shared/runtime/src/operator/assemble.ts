// Builds the parts of an operator, gives each the others that it uses, and runs them. No part sees the whole.

import {
  codecFor,
  concurrencyOf,
  deadLettersOf,
  deadLetterTopicOf,
  isTolerant,
  joinsGroup,
  policiesOf,
  reachesState,
  runsFunctions,
  type Step,
  stepsOf,
  topicSourcesBehind,
} from "@sidestream/api";
import { Changes } from "@sidestream/base";
import type { Codec, Format } from "@sidestream/formats";
import { type OperatorRecord, type Serving, versionsByName } from "@sidestream/registry";
import type { Counter } from "@sidestream/telemetry";
import { BadRecords } from "../consumer/bad-records";
import { Bookmarks } from "../consumer/bookmarks";
import { Delivery } from "../consumer/delivery";
import { Entry } from "../consumer/entry";
import { GroupConsumer } from "../consumer/group-consumer";
import { OperatorInput } from "../consumer/input";
import type { Start } from "../consumer/resumption";
import { Subtask } from "../consumer/subtask";
import { SubtaskFunctions } from "../consumer/subtask-functions";
import { TopicWatch } from "../consumer/topic-watch";
import { ReferenceTopics } from "../reference/reference-topics";
import { TopicTables } from "../reference/topic-tables";
import { Versions } from "../reference/versions";
import { Replay } from "../replay/replay";
import { Changelog } from "../state/changelog";
import { KeyedState } from "../state/keyed-state";
import { type ChainFactory, chainFactory } from "../steps/chain-factory";
import { QUEUE_PER_SLOT } from "../steps/concurrent-step";
import { OutputTopics } from "../steps/output-topics";
import { OperatorReports } from "../steps/reports";
import { SourceKeys } from "../steps/source-keys";
import { runCustomSource } from "./custom-source";
import type { OperatorDependencies } from "./dependencies";
import { sealVariable } from "./seal-variable";

/** Records that a filter drops before a concurrent step wait in line too, and must not crowd out the calls. */
const FEWEST_IN_FLIGHT = 10_000;

/** The parts that an operator of any kind has. */
interface Parts {
  readonly reports: OperatorReports;
  readonly wake: Changes;
  readonly input: OperatorInput;
  readonly delivery: Delivery;
  readonly versions: Versions;
  readonly codecs: Map<Step, Codec<unknown>>;
  readonly outputTopics: OutputTopics;
  readonly referenceTopics: ReferenceTopics;
  readonly topicTables: TopicTables;
  readonly sourceKeys: SourceKeys;
  readonly newChain: ChainFactory;
  readonly deadLetters: { readonly topic: string; recordLimit: number };
}

/** Runs the operator as `record` describes it, until it has finished or `signal` is aborted. */
export async function runAsSubmitted(
  record: OperatorRecord,
  deps: OperatorDependencies,
  signal: AbortSignal,
): Promise<void> {
  const { plan, operator, log, registry, config, logger, health } = deps;
  const parts = createParts(record, deps, signal);
  const { reports, wake, input, delivery, versions, topicTables } = parts;
  try {
    if (registry.hasFinished(record)) return;
    await prepareSteps(parts, deps, signal);
    await loadReferenceData(parts, deps, signal);
    // A group member turns "not ready" again right away, until it has joined and restored its state.
    health.ready();
    const { step } = operator.head;
    if (step.kind === "addSource") {
      const { outbox } = delivery;
      const chain = parts.newChain(0, new KeyedState(record.run), versions.inService, outbox);
      const source = { head: operator.head, chain, outbox, followers: topicTables.followers, wake, reports };
      if (await runCustomSource(step.fn, source, signal)) await registry.markFinished(record, 0);
    } else if (step.kind === "broadcastVariable") {
      await sealVariable(step.variable, { job: plan.job, record, input, log, registry, config, logger }, signal);
    } else {
      await createConsumer(record, parts, deps).consume(signal);
    }
  } finally {
    topicTables.close();
    await versions.close();
    await delivery.close();
  }
}

function createParts(record: OperatorRecord, deps: OperatorDependencies, signal: AbortSignal): Parts {
  const { plan, operator, log, registry, logger, metrics, health } = deps;
  const warn = (message: string): void => logger.warn(message);
  const reports = new OperatorReports(operator.name, logger, metrics);
  const wake = new Changes();
  const input = new OperatorInput(record, { operator, log, registry, logger });
  const referenceTopics = new ReferenceTopics(log, wake, warn);
  const keylessRows = (): Counter => reports.counter("sidestream_keyless_rows");
  const topicTables = new TopicTables({
    referenceTopics,
    health,
    keylessRows,
    warn,
    settings: { ...deps.config.operator, threads: joinsGroup(operator) ? deps.config.operator.threads : 1 },
    observe: (metric, table, compute) => metrics.observe(metric, { operator: operator.name, table }, compute),
  });
  const createCodec = (topic: string, format: Format<unknown>, part: "key" | "value"): Codec<unknown> =>
    codecFor({ topic, format }, deps, signal, part);
  const keyCodecs = topicSourcesBehind(plan, operator).map(
    ({ name, step: { topic, keyFormat } }) => [name, keyFormat && createCodec(topic, keyFormat, "key")] as const,
  );
  const shared = {
    reports,
    referenceTopics,
    codecs: new Map(),
    outputTopics: new OutputTopics({ log, logger, createCodec }),
    sourceKeys: new SourceKeys(new Map(keyCodecs)),
  };
  // A custom source has no offsets to commit with its results, so a transaction would gain it nothing.
  const isTransactional = plan.guarantee === "exactly-once" && operator.inputTopic !== undefined;
  return {
    ...shared,
    wake,
    input,
    topicTables,
    delivery: new Delivery(log, record.group, isTransactional),
    versions: new Versions(deps, record.replayable),
    deadLetters: { topic: deadLetterTopicOf(plan.job), recordLimit: 0 },
    newChain: chainFactory({
      ...shared,
      plan,
      operator,
      run: record.run,
      topicTables: topicTables.byName,
      parallelism: () => input.parallelism,
    }),
  };
}

/** Makes each step's codec, and looks up the topics that the steps read and write. */
async function prepareSteps(parts: Parts, deps: OperatorDependencies, signal: AbortSignal): Promise<void> {
  const { codecs, outputTopics, referenceTopics, deadLetters } = parts;
  const { plan, operator, log, registry } = deps;
  for (const { step, outputs } of stepsOf(operator.head)) {
    if (step.kind === "fromTopic") codecs.set(step, codecFor(step, deps, signal));
    if (step.kind === "connect" && "topic" in step.side) {
      codecs.set(step, codecFor(step.side, deps, signal));
      await referenceTopics.add(step.side.topic);
    }
    if (step.kind === "toTopic") await outputTopics.addUsersTopic(step, step.topic);
    for (const { topic, operator: reader } of outputs)
      await outputTopics.addInternalTopic(topic, (registry.operator(reader) as OperatorRecord).parallelism);
  }
  if (deadLettersOf(plan).includes(operator)) deadLetters.recordLimit = await log.recordLimit(deadLetters.topic);
}

/** Waits for the artifacts, and reads the topic tables to their ends. Throws if `signal` is aborted first. */
async function loadReferenceData(
  { versions, topicTables }: Parts,
  deps: OperatorDependencies,
  signal: AbortSignal,
): Promise<void> {
  await versions.start(signal);
  for (const [name, source] of runsFunctions(deps.operator) ? deps.plan.topicTables : [])
    await topicTables.add(name, source, (format, part) => codecFor({ ...source, format }, deps, signal, part));
  await topicTables.catchUp(signal);
}

function createConsumer(record: OperatorRecord, parts: Parts, deps: OperatorDependencies): GroupConsumer {
  const { plan, operator, log, registry, config, logger, metrics, health } = deps;
  const { wake, input, delivery, versions, outputTopics, referenceTopics, topicTables } = parts;
  const watch = new TopicWatch({ operator, input, outputTopics, log, logger, metrics, wake });
  const isTransactional = delivery.transactions !== undefined;
  const mustNotRepeat = isTransactional || reachesState(plan, operator);
  const replay = operator.followsVersionSets
    ? new Replay({ ...deps, record, versions, wake, isTransactional })
    : undefined;
  const versionsOf = (subtask: Subtask): Pick<Serving, "versions" | "opened"> => {
    const opened = versionsByName(versions.inService.artifacts);
    return { opened, versions: replay?.versionsOf(subtask) ?? opened };
  };
  return new GroupConsumer({
    record,
    log,
    registry,
    input,
    delivery,
    versions,
    replay,
    topicTables,
    watch,
    wake,
    logger,
    metrics,
    health,
    stallTimeoutMs: config.operator.stallTimeoutMs,
    bookmarks: new Bookmarks({
      job: plan.job,
      record,
      log,
      registry,
      isTransactional,
      mustNotRepeat,
      isReplayable: replay !== undefined,
      versionsOf,
    }),
    newSubtask: subtaskFactory(record, watch, replay, parts, deps),
    newBarrier: () => referenceTopics.newBarrier(),
  });
}

function subtaskFactory(
  record: OperatorRecord,
  watch: TopicWatch,
  replay: Replay | undefined,
  { reports, input, delivery: { outbox, transactions }, codecs, sourceKeys, deadLetters, newChain }: Parts,
  { plan, operator, log, registry, health }: OperatorDependencies,
): (partition: number, start: Start) => Subtask {
  const { step } = operator.head;
  const upstream = plan.operators.filter(({ name }) => operator.upstream.includes(name));
  const startsTraces = upstream.every(({ head }) => head.step.kind === "addSource");
  const inputCodec = step.kind === "fromTopic" ? codecs.get(step) : undefined;
  const slots = stepsOf(operator.head).reduce((sum, own) => sum + concurrencyOf(own.step), 0);
  const mostInFlight = Math.max(slots * QUEUE_PER_SLOT, FEWEST_IN_FLIGHT);
  const survivesFailures = policiesOf(operator).some(isTolerant);
  const isTransactional = transactions !== undefined;
  return (partition, start) => {
    const state = new KeyedState(record.run);
    const fallback = replay?.fallbackFor(partition);
    // An override is made for an operator that has stopped on a record, so a subtask that runs need not expect one.
    const badRecords =
      survivesFailures || (fallback && registry.allOverrides().length > 0)
        ? new BadRecords(partition, state, { operator, outbox, reports, deadLetters, fallback })
        : undefined;
    const results = badRecords?.staging ?? outbox;
    return new Subtask(partition, start, {
      topic: input.topic,
      outbox,
      mostInFlight,
      reports,
      badRecords,
      fallback,
      entry: new Entry(partition, {
        operator,
        group: record.group,
        input,
        inputCodec,
        sourceKeys,
        startsTraces,
        reports,
      }),
      functions: new SubtaskFunctions(partition, (data) => newChain(partition, state, data, results, badRecords), {
        reports,
        health,
        keepsOtherChains: replay !== undefined,
      }),
      changelog: new Changelog(partition, state, { topic: operator.changelogTopic, record, log, isTransactional }),
      reportLag: (subtask) => watch.reportLag(partition, subtask),
    });
  };
}
