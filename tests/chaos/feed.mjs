import { startWriter } from "./kcat.mjs";
import { succeeded } from "./programs.mjs";
import { inputLine, KEYS } from "./records.mjs";
import { until } from "./until.mjs";

const TICK_MS = 100;
/** On a machine too slow for the rate, the feed waits, or else the backlog would outlast the run. */
const MOST_BACKLOG = 100_000;

/** Writes numbered records at a steady rate, so that there are some under way whenever a fault strikes. */
export class Feed {
  written = 0;
  #end = Number.POSITIVE_INFINITY;
  #writer;
  #timer;

  constructor(brokers, topic, perSecond, ledger) {
    let lastTick = performance.now();
    this.#writer = startWriter(brokers, topic);
    this.#timer = setInterval(() => {
      const share = ((performance.now() - lastTick) / 1000) * perSecond;
      const due = Math.min(this.#end, this.written + share, ledger.reached + MOST_BACKLOG);
      lastTick = performance.now();
      let text = "";
      while (this.written < due) text += inputLine(this.written++);
      this.#writer.child.stdin.write(text);
    }, TICK_MS);
  }

  /** Goes on to at least `records`, and always for one more record of each key. */
  async finish(records) {
    this.#end = Math.ceil(Math.max(records, this.written + KEYS) / KEYS) * KEYS;
    await until("the input to be written", () => this.written === this.#end, { timeoutMs: Number.POSITIVE_INFINITY });
    clearInterval(this.#timer);
    this.#writer.child.stdin.end();
    await succeeded(this.#writer);
  }

  stop() {
    clearInterval(this.#timer);
    this.#writer.child.kill("SIGKILL");
  }
}
