import { LOOKUPS_KEPT_MS } from "@sidestream/registry";

const MOST_KEYS = 10;
const LONGEST_KEY = 200;
/** Only this many misses are looked at between two reports, so that a table where all lookups miss is no slower. */
const MOST_LOOKED_AT = 100;

/** A few of the keys that one table has lately missed, as text. */
export class MissedKeys {
  /** When each key last missed. The latest is last. */
  private readonly missedAt = new Map<string, number>();
  private lookedAt = 0;

  note(key: unknown): void {
    if (this.lookedAt < MOST_LOOKED_AT) this.add(textOf(key));
  }

  noteAt(point: unknown, key: unknown): void {
    if (this.lookedAt < MOST_LOOKED_AT)
      this.add(key === undefined ? textOf(point) : `${textOf(key)} at ${textOf(point)}`);
  }

  /** Returns the keys for a report, the latest first, and starts looking at misses again. */
  take(): string[] {
    this.lookedAt = 0;
    for (const [key, at] of this.missedAt) {
      if (performance.now() - at > LOOKUPS_KEPT_MS) this.missedAt.delete(key);
    }
    return [...this.missedAt.keys()].reverse();
  }

  private add(text: string): void {
    const key = text.length > LONGEST_KEY ? `${text.slice(0, LONGEST_KEY)}…` : text;
    this.lookedAt += 1;
    this.missedAt.delete(key);
    this.missedAt.set(key, performance.now());
    if (this.missedAt.size > MOST_KEYS) this.missedAt.delete(this.missedAt.keys().next().value as string);
  }
}

/** Never throws, since a function may pass anything as a key, and the sample must not change what the lookup does. */
function textOf(key: unknown): string {
  if (key === undefined || key === null) return `(${key})`;
  if (key === "") return "(empty)";
  if (typeof key !== "object") return String(key);
  if (Buffer.isBuffer(key)) return `0x${key.toString("hex", 0, LONGEST_KEY)}`;
  try {
    const json = JSON.stringify(key, (_, part: unknown) => (typeof part === "bigint" ? String(part) : part));
    // A Date becomes a JSON string, which reads better without its quotes.
    return json.startsWith('"') ? (JSON.parse(json) as string) : json;
  } catch {
    return "(an object)";
  }
}
