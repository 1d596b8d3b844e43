import type { Point } from "../values/points";
import { GroupReader } from "./groups";
import type { IndexOnDisk } from "./index-on-disk";
import { hashKey } from "./keys";
import { type Head, SLOT_BYTES } from "./layout";
import { type Index, NONE } from "./reader";

const PAGE_BYTES = 4096;

/** Stands for a row that a lookup has found, until somebody wants to see it. */
export interface FoundRow {
  readonly place: number;
}

/** Does what an `IndexReader` does, but reads from the file at each step. It suits a few lookups in a large index. */
export class DiskReader implements Index {
  readonly head: Head;
  readonly directory: DataView;
  readonly groups: GroupReader | undefined;
  private page: Buffer = Buffer.alloc(0);
  private pageAt = 0;

  constructor(private readonly file: IndexOnDisk) {
    this.head = file.head;
    const { groupsAt, directoryAt, extension } = file.head;
    const directory = file.read(directoryAt, file.size - directoryAt);
    this.directory = new DataView(directory.buffer, directory.byteOffset, directory.length);
    const groupBytes = {
      byteLength: directoryAt - groupsAt,
      getUint32: (at: number): number => this.pageWith(groupsAt + at, 4).readUInt32LE(groupsAt + at - this.pageAt),
      getFloat64: (at: number): number => this.pageWith(groupsAt + at, 8).readDoubleLE(groupsAt + at - this.pageAt),
    };
    this.groups = extension && extension.keyHas !== "row" ? new GroupReader(groupBytes, extension.limbs) : undefined;
  }

  find(text: string, hash: number = hashKey(text), length: number = text.length): number {
    const { slots, slotsAt } = this.head;
    for (let slot = hash % slots; ; slot = (slot + 1) % slots) {
      const at = slotsAt + slot * SLOT_BYTES;
      const bytes = this.pageWith(at, SLOT_BYTES).subarray(at - this.pageAt);
      const target = bytes.readInt32LE(4) - 1;
      if (target === NONE) return NONE;
      if (bytes.readInt32LE(0) === hash && this.key(this.firstPlace(target)) === text.slice(0, length)) return target;
    }
  }

  firstPlace(target: number): number {
    return this.groups?.firstPlace(target) ?? target;
  }

  places(target: number): number[] {
    return this.groups?.places(target) ?? [target];
  }

  placeAt(target: number, point: Point): number {
    return (this.groups as GroupReader).placeAt(target, point);
  }

  key(place: number): string {
    return this.file.decoder.key(this.file.recordsFrom(place), 0);
  }

  /** The row is not decoded, because a key may have millions, of which only the first few are shown. */
  row(place: number): FoundRow {
    return { place };
  }

  *allPlaces(): Generator<number> {
    for (const { place } of this.file.scan()) yield place;
  }

  /** Returns a page that holds these bytes of the file, and sets `pageAt` to where the page starts. */
  private pageWith(at: number, length: number): Buffer {
    if (at < this.pageAt || at + length > this.pageAt + this.page.length) {
      this.page = this.file.read(at, Math.max(length, Math.min(PAGE_BYTES, this.file.size - at)));
      this.pageAt = at;
    }
    return this.page;
  }
}
