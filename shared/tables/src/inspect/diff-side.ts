import type { IndexOnDisk } from "../index-file/index-on-disk";
import type { Pacer } from "../index-file/pacer";
import { Columns } from "./columns";
import { joinHashes } from "./row-values";
import { StoredRow } from "./stored-row";

/** What makes a row of one version the same row as one of another. */
export interface Identity {
  /** False if the versions' keys cannot be compared. */
  readonly hasKey: boolean;
  /** In a table of ranges, the column that a range starts at. */
  readonly from: string | undefined;
  /** Whether no two rows of a version have the same identity. */
  readonly isUnique: boolean;
}

/** Comparing or decoding a row takes about as long as this many of a pacer's steps. */
export const STEPS_PER_ROW = 16;

/**
 * One of the two versions in a diff. Rows are numbered in the file's order. Memory holds a few numbers for each, and a
 * window on the records.
 */
export class DiffSide {
  /** Each row's place, and then the end of the records. */
  readonly places: Uint32Array;
  readonly identityHashes: Int32Array;
  /** Hashes of whole rows. They are only needed where identities are not unique. */
  readonly rowHashes: Int32Array;
  /** 1 for a row that has found its partner in the other version. */
  readonly paired: Uint8Array;
  readonly columns: Columns;
  private readonly stored: StoredRow;
  /** The records of the rows in the window. */
  private bytes: Buffer = Buffer.alloc(0);
  private room: Buffer = this.bytes;
  private windowStart = 0;
  private windowEnd = 0;

  constructor(
    readonly index: IndexOnDisk,
    private readonly identity: Identity,
    private readonly windowBytes: number,
  ) {
    const { rows } = index;
    this.places = new Uint32Array(rows + 1);
    this.identityHashes = new Int32Array(rows);
    this.rowHashes = new Int32Array(identity.isUnique ? 0 : rows);
    this.paired = new Uint8Array(rows);
    this.columns = new Columns(index);
    this.stored = new StoredRow(index);
  }

  /** Reads every record once, to fill in the places, hashes and columns. */
  async survey(pacer: Pacer): Promise<void> {
    const { index } = this;
    const { hasKey, from, isUnique } = this.identity;
    let number = 0;
    for (const record of index.scan()) {
      const { bytes, start, place } = record;
      this.columns.add(record);
      // Joining also spreads a key's hash, which has 31 bits, over all 32.
      let hash = hasKey ? joinHashes(index.decoder.keyHash(bytes, start), 0) : 0;
      if (!isUnique) {
        const row = this.stored.moveTo(bytes, start);
        this.rowHashes[number] = joinHashes(hash, row.hash());
        if (from !== undefined) hash = joinHashes(hash, row.hashOfColumn(from));
      }
      this.identityHashes[number] = hash;
      this.places[number++] = place;
      if (pacer.isDue(isUnique ? 4 : STEPS_PER_ROW)) await pacer.pause();
    }
    this.places[number] = index.head.recordBytes;
  }

  /** Moves the window so that it starts at this row. Returns the number of the first row that is beyond it. */
  moveWindow(first: number): number {
    const { places, index } = this;
    const start = places[first] as number;
    let end = first + 1;
    while (end < index.rows && (places[end + 1] as number) - start <= this.windowBytes) end += 1;
    if (this.room.length === 0) this.room = Buffer.allocUnsafeSlow(Math.min(this.windowBytes, index.head.recordBytes));
    this.bytes = index.read(index.head.recordsAt + start, (places[end] as number) - start, this.room);
    [this.windowStart, this.windowEnd] = [first, end];
    return end;
  }

  /** The result is overwritten by the next call. */
  row(number: number): StoredRow {
    if (number < this.windowStart || number >= this.windowEnd) this.moveWindow(number);
    return this.stored.moveTo(this.bytes, this.startOf(number));
  }

  /** Reads the two ends of a record in the window, which brings it into the processor's cache. */
  touch(number: number): number {
    return (this.bytes[this.startOf(number)] as number) + (this.bytes[this.startOf(number + 1) - 1] as number);
  }

  private startOf(number: number): number {
    return (this.places[number] as number) - (this.places[this.windowStart] as number);
  }
}
