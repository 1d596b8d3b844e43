import { createHash } from "node:crypto";
import { decodeElement, encodeElement, encodeKey } from "@sidestream/formats";
import { type LogRecord, type NewRecord, NO_HEADERS } from "@sidestream/log";

const LONGEST_PLAIN_KEY = 64;
/** No encoded value starts with this byte. */
const DIGEST_MARK = "\xff";

/** Equal for keys of equal content. Long ones are replaced by their SHA-256, which bounds the memory for each. */
export function stateKey(key: unknown): string {
  const encoded = encodeKey(key);
  if (encoded.length <= LONGEST_PLAIN_KEY) return encoded.toString("latin1");
  return DIGEST_MARK + createHash("sha256").update(encoded).digest().toString("latin1");
}

/**
 * One subtask's state, in memory, and the changes that its changelog has yet to be given. Values are kept encoded, so
 * that a later step that changes its record cannot change the state with it.
 */
export class KeyedState {
  private readonly values = new Map<string, string>();
  private readonly changed = new Set<string>();

  constructor(private readonly run: number) {}

  has(key: string): boolean {
    return this.values.has(key);
  }

  get(key: string): unknown {
    const stored = this.values.get(key);
    return stored === undefined ? undefined : decodeElement(Buffer.from(stored, "latin1")).value;
  }

  set(key: string, value: unknown): void {
    this.values.set(key, encodeElement(value, this.run).toString("latin1"));
    this.changed.add(key);
  }

  restore(records: readonly LogRecord[], ownRunOnly: boolean): void {
    for (const { key, value } of records) {
      const name = key?.toString("latin1") ?? "";
      if (value === null) this.values.delete(name);
      else if (decodeElement(value).run === this.run || !ownRunOnly) this.values.set(name, value.toString("latin1"));
    }
  }

  takeChanges(): NewRecord[] {
    const records = [...this.changed].map((key) => ({
      key: Buffer.from(key, "latin1"),
      value: Buffer.from(this.values.get(key) as string, "latin1"),
      headers: NO_HEADERS,
    }));
    this.changed.clear();
    return records;
  }
}
