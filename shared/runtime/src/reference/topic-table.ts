import { SidestreamError } from "@sidestream/errors";
import type { Codec } from "@sidestream/formats";
import type { LogRecord } from "@sidestream/log";
import type { Table, TableKey } from "@sidestream/tables";
import { whenDecodable } from "../codecs";
import type { Pending } from "../steps/push";
import { deepFreeze } from "./deep-freeze";

/** The latest value of each key in a topic. */
export class TopicTable {
  private readonly rows = new Map<string, Readonly<unknown>>();
  /** What functions are given, with no way to write. */
  readonly table: Table<unknown>;

  constructor(private readonly codec: Codec<unknown>) {
    const { rows } = this;
    this.table = {
      get: (key: TableKey) => rows.get(String(key)),
      has: (key: TableKey) => rows.has(String(key)),
      get size(): number {
        return rows.size;
      },
    };
  }

  apply({ key, value }: LogRecord): Pending {
    if (key === null) throw new SidestreamError("the record has no key, and a table's rows are found by theirs");
    if (value === null) this.rows.delete(key.toString());
    return value === null
      ? undefined
      : whenDecodable(
          this.codec,
          value,
          () => void this.rows.set(key.toString(), deepFreeze(this.codec.decode(value)) as Readonly<unknown>),
        );
  }
}
