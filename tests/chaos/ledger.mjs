import { countAt, GROUP_SIZE, groupOf, KEYS, keyOf } from "./records.mjs";

/** Checks each record of the job's two outputs against what its number says it must be. */
export class Ledger {
  #seen = new Set();
  #groups = new Set();
  #latest = new Array(KEYS).fill(-1);
  #finalCounts = new Array(KEYS).fill(0);
  #tally = { duplicates: 0, outOfOrder: 0, corrupt: 0, countedLow: 0, countedHigh: 0, distinctRepeated: 0 };

  constructor(labels) {
    this.labels = labels;
  }

  /** How many different results each output has given. */
  get progress() {
    return { counted: this.#seen.size, firsts: this.#groups.size };
  }

  /** The number of the latest record of the key that is furthest behind. */
  get reached() {
    return Math.min(...this.#latest);
  }

  addCounted(key, text) {
    const record = this.#intact(key, text);
    if (!record) return;
    const { n, count } = record;
    if (this.#seen.has(n)) this.#tally.duplicates += 1;
    this.#seen.add(n);
    if (count < countAt(n)) this.#tally.countedLow += 1;
    if (count > countAt(n)) this.#tally.countedHigh += 1;
    if (n < this.#latest[keyOf(n)]) {
      this.#tally.outOfOrder += 1;
    } else {
      this.#latest[keyOf(n)] = n;
      this.#finalCounts[keyOf(n)] = count;
    }
  }

  addFirst(key, text) {
    const record = this.#intact(key, text);
    if (!record) return;
    if (this.#groups.has(record.group)) this.#tally.distinctRepeated += 1;
    this.#groups.add(record.group);
  }

  /** What went wrong with an input of this length, which is a whole number of records for each key. */
  findings(records) {
    const lost = missing(this.#seen, records);
    return {
      ...this.#tally,
      lost,
      neverWritten: this.#seen.size - (records - lost),
      wrongFinalCounts: this.#finalCounts.filter((count) => count !== records / KEYS).length,
      distinctDropped: missing(this.#groups, records / GROUP_SIZE),
    };
  }

  #intact(key, text) {
    const record = parsed(text);
    const { n, count } = record ?? {};
    const isIntact =
      [n, count].every(Number.isInteger) &&
      key === String(keyOf(n)) &&
      record.key === keyOf(n) &&
      record.group === groupOf(n) &&
      record.label === this.labels[keyOf(n)];
    if (!isIntact) this.#tally.corrupt += 1;
    return isIntact ? record : undefined;
  }
}

const NEVER = ["lost", "corrupt", "neverWritten", "countedLow", "distinctDropped"];

/** The findings that a guarantee rules out. Exactly-once allows none at all. */
export function violations(findings, guarantee) {
  return Object.keys(findings).filter(
    (name) => findings[name] !== 0 && (guarantee === "exactly-once" || NEVER.includes(name)),
  );
}

function missing(numbers, end) {
  let count = 0;
  for (let n = 0; n < end; n += 1) if (!numbers.has(n)) count += 1;
  return count;
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
