import { startWriter } from "./kcat.mjs";
import { succeeded } from "./programs.mjs";
import { inputLine, KEYS } from "./records.mjs";
import { until } from "./until.mjs";

const TICK_MS = 50;

/** Writes numbered records at a steady rate, so that there are some under way whenever a fault strikes. */
export class Feed {
  written = 0;
  #end = Number.POSITIVE_INFINITY;
  #writer;
  #timer;

  constructor(brokers, topic, perSecond) {
    const started = performance.now();
    this.#writer = startWriter(brokers, topic);
    this.#timer = setInterval(() => {
      const due = Math.min(this.#end, ((performance.now() - started) / 1000) * perSecond);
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
