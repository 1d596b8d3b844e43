import { isUtf8 } from "node:buffer";
import { deadLetterTopicOf } from "@sidestream/api";
import { messageOf } from "@sidestream/base";
import { countDeadLetters, readableLetter } from "@sidestream/control";
import { deadLetterIn } from "@sidestream/formats";
import { type Log, type LogRecord, type PartitionRange, readRange } from "@sidestream/log";
import { rowOf, shortened } from "./shown-values";
import type { DeadLettersView, LetterView } from "./views";

const MOST_SHOWN = 20;
/** Transaction markers take up offsets too, so more offsets are read than dead letters are shown. */
const OFFSETS_READ = 3 * MOST_SHOWN;

/** Keeps a job's count of dead letters and the newest few, and reads only what is new. */
export class NewestLetters {
  private range: PartitionRange = { start: 0, end: 0 };
  private view: DeadLettersView = { count: 0, newest: [] };

  constructor(
    private readonly log: Log,
    private readonly job: string,
  ) {}

  async read(): Promise<DeadLettersView> {
    const { log, job } = this;
    const topic = deadLetterTopicOf(job);
    const [range = { start: 0, end: 0 }] =
      (await log.partitionCount(topic)) === undefined ? [] : await log.ranges(topic);
    if (range.start === this.range.start && range.end === this.range.end) return this.view;
    const start = Math.max(range.start, range.end - OFFSETS_READ);
    const continues = range.start === this.range.start && start <= this.range.end && this.range.end < range.end;
    const added: LetterView[] = [];
    for await (const records of readRange(log, topic, 0, { start: continues ? this.range.end : start, end: range.end }))
      added.push(...records.map((record) => viewOf(record, job)));
    this.view = {
      count: continues ? this.view.count + added.length : await countDeadLetters(log, job),
      newest: [...added.reverse(), ...(continues ? this.view.newest : [])].slice(0, MOST_SHOWN),
    };
    this.range = range;
    return this.view;
  }
}

function viewOf(record: LogRecord, job: string): LetterView {
  const id = record.offset;
  try {
    const letter = deadLetterIn(record);
    const {
      operator,
      step,
      error,
      failedAt: _,
      key,
      value,
      ...rest
    } = readableLetter(letter, job, showBytes) as typeof letter;
    const details = rowOf({ key, value, ...rest });
    return { id, failedAt: letter.failedAt, operator, step, error: shortened(error), details };
  } catch (error) {
    // One record that cannot be read must not take the whole page down.
    const reason = `This dead letter cannot be read: ${messageOf(error)}`;
    return { id, failedAt: record.timestamp ?? 0, operator: "", step: "", error: reason, details: [] };
  }
}

function showBytes(data: Buffer | null): unknown {
  return data === null ? null : isUtf8(data) ? data.toString() : { base64: data };
}
