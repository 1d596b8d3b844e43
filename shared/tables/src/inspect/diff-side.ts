import type { IndexOnDisk } from "../index-file/index-on-disk";
import type { Pacer } from "../index-file/pacer";
import { Columns } from "./columns";
import { cellOf, hashOfValue, joinHashes, type Row } from "./row-values";

/** What makes a row of one version the same row as one of another. */
export interface Identity {
  /** False if the versions' keys cannot be compared. */
  readonly hasKey: boolean;
  /** In a table of ranges, the column that a range starts at. */
  readonly from: string | undefined;
  /** Whether no two rows of a version have the same identity. */
  readonly isUnique: boolean;
}

/** Decoding a row takes about as long as this many of a pacer's steps. */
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
  /** The records of the rows in the window. */
  bytes: Buffer = Buffer.alloc(0);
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
  }

  /** Reads every record once, to fill in the places, hashes and columns. */
  async survey(pacer: Pacer): Promise<void> {
    const { index } = this;
    const { hasKey, from, isUnique } = this.identity;
    let number = 0;
    for (const record of index.scan()) {
      const { bytes, start, place } = record;
      this.columns.add(record);
      let hash = hasKey ? index.decoder.keyHash(bytes, start) : 0;
      if (!isUnique) {
        const row = index.rowAt(bytes, start);
        this.rowHashes[number] = joinHashes(hash, hashOfValue(row));
        if (from !== undefined) hash = joinHashes(hash, hashOfValue(cellOf(row, from)));
      }
      this.identityHashes[number] = hash;
      this.places[number++] = place;
      if (pacer.isDue(isUnique ? 1 : STEPS_PER_ROW)) await pacer.pause();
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

  /** Returns where the row's record starts in `bytes`. Call this before you read `bytes`, which it may replace. */
  startOf(number: number): number {
    if (number < this.windowStart || number >= this.windowEnd) this.moveWindow(number);
    return (this.places[number] as number) - (this.places[this.windowStart] as number);
  }

  lengthOf(number: number): number {
    return (this.places[number + 1] as number) - (this.places[number] as number);
  }

  key(number: number): string {
    const start = this.startOf(number);
    return this.index.decoder.key(this.bytes, start);
  }

  row(number: number, key: string): Row {
    const start = this.startOf(number);
    return this.index.decoder.row(this.bytes, start, key) as Row;
  }
}
