import type { IndexOnDisk, ScannedRecord } from "../index-file/index-on-disk";
import { WHOLE_ROW } from "../index-file/records";

/**
 * Collects the columns that an index's rows have, in the order in which they first appear. The index's shapes do not
 * tell: they include those of rows that `onConflict` dropped, and lack those of rows that are stored whole.
 */
export class Columns {
  readonly names = new Set<string>();
  private readonly seenShapes = new Set<number>();
  private lastShape = WHOLE_ROW;

  constructor(private readonly index: IndexOnDisk) {}

  get hasSeenEveryShape(): boolean {
    return this.seenShapes.size === this.index.head.shapes.length;
  }

  add({ bytes, start }: ScannedRecord): void {
    const { index } = this;
    const shape = index.decoder.shape(bytes, start);
    if (shape !== WHOLE_ROW) {
      if (shape === this.lastShape || this.seenShapes.has(shape)) return;
      this.lastShape = shape;
      this.seenShapes.add(shape);
    }
    for (const name of index.head.shapes[shape - 1] ?? Object.keys(index.rowAt(bytes, start))) this.names.add(name);
  }
}
