// A group lists the rows of one key. In a table of ranges it also has the key's cuts: the sorted points at which
// another row, or no row, takes over.
import { LIMBS, type Point } from "../values/points";
import { GrowingBytes } from "./growing";

const COUNTS_BYTES = 8;
/** A cut ends in a mark: twice the sum of its place and 1, plus this flag. The place is -1 for no row. */
const TAKES_OVER_AFTER = 1;

export interface Cut {
  readonly point: Point;
  /** Whether the point itself still belongs to what comes before the cut. */
  readonly isAfter: boolean;
}

export class GroupWriter {
  readonly bytes = new GrowingBytes();
  private start = 0;
  private cuts = 0;

  constructor(private readonly limbs: number) {}

  /** Starts a group of the rows at these places, and returns its offset. */
  begin(places: Uint32Array): number {
    const { bytes } = this;
    [this.start, this.cuts] = [bytes.length, 0];
    bytes.addWord(places.length);
    bytes.addWord(0);
    for (const place of places) bytes.addWord(place);
    return this.start;
  }

  /** `place` is -1 if no row holds from the cut onwards. */
  addCut({ point, isAfter }: Cut, place: number): void {
    for (let limb = 0; limb < this.limbs; limb++) this.bytes.addDouble(point[limb] as number);
    this.bytes.addWord(2 * (place + 1) + (isAfter ? TAKES_OVER_AFTER : 0));
    this.bytes.setWord(this.start + 4, ++this.cuts);
  }
}

/** The part of a DataView that reading groups takes, so that the bytes may also be on disk. */
export type GroupBytes = Pick<DataView, "byteLength" | "getUint32" | "getFloat64">;

export class GroupReader {
  private readonly cutBytes: number;

  constructor(
    private readonly bytes: GroupBytes,
    private readonly limbs: number,
  ) {
    this.cutBytes = 8 * limbs + 4;
  }

  firstPlace(group: number): number {
    return this.bytes.getUint32(group + COUNTS_BYTES, true);
  }

  places(group: number): number[] {
    const places: number[] = [];
    for (let at = 0, count = this.bytes.getUint32(group, true); at < count; at++)
      places.push(this.bytes.getUint32(group + COUNTS_BYTES + 4 * at, true));
    return places;
  }

  /** Returns -1 if no row holds at the point. */
  placeAt(group: number, point: Point): number {
    const { bytes, cutBytes } = this;
    const cutsAt = group + COUNTS_BYTES + 4 * bytes.getUint32(group, true);
    const first = point[0] as number;
    let low = 0;
    for (let high = bytes.getUint32(group + 4, true); low < high; ) {
      const middle = (low + high) >>> 1;
      const at = cutsAt + middle * cutBytes;
      const limb = bytes.getFloat64(at, true);
      if (limb < first || (limb === first && this.hasPassed(at, point))) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? -1 : (bytes.getUint32(cutsAt + low * cutBytes - 4, true) >>> 1) - 1;
  }

  /** Every cut of every group: its point's limbs and whether it is after the point, and the place of its row. */
  *allCuts(): Generator<[cut: number[], place: number]> {
    const { bytes, cutBytes } = this;
    for (let at = 0; at < bytes.byteLength; ) {
      let left = bytes.getUint32(at + 4, true);
      for (at += COUNTS_BYTES + 4 * bytes.getUint32(at, true); left > 0; left--, at += cutBytes) {
        const limbs = Array.from({ length: this.limbs }, (_, index) => bytes.getFloat64(at + 8 * index, true));
        const mark = bytes.getUint32(at + cutBytes - 4, true);
        yield [[...limbs, mark & TAKES_OVER_AFTER], (mark >>> 1) - 1];
      }
    }
  }

  /** Whether the cut has taken effect at a point that has the same first limb. */
  private hasPassed(at: number, point: Point): boolean {
    for (let index = 1; index < LIMBS; index++) {
      const limb = index < this.limbs ? this.bytes.getFloat64(at + 8 * index, true) : 0;
      if (limb !== point[index]) return limb < (point[index] as number);
    }
    return (this.bytes.getUint32(at + this.cutBytes - 4, true) & TAKES_OVER_AFTER) === 0;
  }
}
