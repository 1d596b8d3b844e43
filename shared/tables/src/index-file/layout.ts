// The index file's format is described in docs/formats.md. Registered digests depend on every byte of it.
import { SidestreamError } from "@sidestream/base";
import type { PointKind } from "../values/points";
import type { KeyRules } from "./keys";

const MAGIC = "SSTABLE\n";
const NEWEST_FORMAT = 2;
const HEAD_BYTES = 28;

export const SLOT_BYTES = 8;
/** Node reads no larger file into one Buffer. */
export const LARGEST_INDEX_BYTES = 2 ** 31 - 1;

/** How a table's rows are looked up. */
export interface Lookup extends KeyRules {
  readonly match: string;
  /** What a key has: one row, several rows, or rows for ranges. */
  readonly keyHas: "row" | "rows" | "ranges";
  /** The zone of a point that is looked up as text with no zone, if the ranges' own ends were read in one. */
  readonly timeZone?: string;
}

/** What format 2 adds. A table that needs none of it is written in format 1, which every Sidestream reads. */
export interface Extension extends Lookup {
  /** Null unless the table has a range with an end. */
  readonly points: PointKind | null;
  /** How many limbs of each point are stored. */
  readonly limbs: number;
  readonly records: number;
  readonly groupBytes: number;
  readonly directoryBytes: number;
}

export interface Description {
  readonly key: readonly string[];
  /** The lists of column names that rows have. */
  readonly shapes: readonly (readonly string[])[];
  /** Some row holds a Buffer, which cannot be frozen. */
  readonly hasBuffers: boolean;
  readonly extension?: Extension;
}

export interface Counts {
  readonly keys: number;
  readonly slots: number;
  readonly recordBytes: number;
}

export interface Head extends Description, Counts {
  readonly slotsAt: number;
  readonly recordsAt: number;
  readonly groupsAt: number;
  readonly directoryAt: number;
}

/** A third of the slots stay empty, which keeps searches short and guarantees that each search ends. */
export function slotsFor(keys: number): number {
  return keys + Math.floor(keys / 2) + 1;
}

export function encodeHead({ key, shapes, hasBuffers, extension }: Description, counts: Counts): Buffer {
  const description = Buffer.from(JSON.stringify({ key, shapes, hasBuffers, extension }));
  const head = Buffer.alloc(HEAD_BYTES);
  head.write(MAGIC);
  const fields = [extension ? 2 : 1, counts.keys, counts.slots, description.length, counts.recordBytes];
  for (const [index, value] of fields.entries()) head.writeUInt32LE(value, MAGIC.length + 4 * index);
  return Buffer.concat([head, description]);
}

/** How many bytes of a file of this size `decodeHead` needs. `read` gives the file's first bytes. */
export function headBytesOf(size: number, read: (length: number) => Buffer): number {
  if (size < HEAD_BYTES) return size;
  const start = read(HEAD_BYTES);
  const isIndex = start.toString("latin1", 0, MAGIC.length) === MAGIC;
  return isIndex ? Math.min(size, HEAD_BYTES + start.readUInt32LE(MAGIC.length + 4 * 3)) : HEAD_BYTES;
}

/** `file` may be just the start of a file of `size` bytes. */
export function decodeHead(path: string, file: Buffer, size: number = file.length): Head {
  if (file.length < HEAD_BYTES || file.toString("latin1", 0, MAGIC.length) !== MAGIC) {
    throw new SidestreamError(`${path} is not the index of a table. Register its source with registerTable.`);
  }
  const field = (index: number): number => file.readUInt32LE(MAGIC.length + 4 * index);
  if (field(0) < 1 || field(0) > NEWEST_FORMAT) {
    throw new SidestreamError(
      `The table index ${path} has format ${field(0)}, but this version of Sidestream reads formats 1 to ${NEWEST_FORMAT}. ` +
        "Run the same version everywhere, and publish the table again.",
    );
  }
  const [keys, slots, recordBytes] = [field(1), field(2), field(4)];
  const slotsAt = HEAD_BYTES + field(3);
  const recordsAt = slotsAt + slots * SLOT_BYTES;
  const groupsAt = recordsAt + recordBytes;
  if (size < groupsAt) throw damaged(path);
  const description = JSON.parse(file.toString("utf8", HEAD_BYTES, slotsAt)) as Description;
  const { extension } = description;
  const directoryAt = groupsAt + (extension?.groupBytes ?? 0);
  const hasSlots = slots === slotsFor(keys) || (slots === 0 && extension !== undefined);
  if (!hasSlots || size !== directoryAt + (extension?.directoryBytes ?? 0)) throw damaged(path);
  return { ...description, keys, slots, recordBytes, slotsAt, recordsAt, groupsAt, directoryAt };
}

export function damaged(path: string): SidestreamError {
  return new SidestreamError(`The table index ${path} is cut short or damaged. Delete it, so that it is built again.`);
}
