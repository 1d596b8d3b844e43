import { cellValue, Kind } from "../index-file/cells";
import type { IndexOnDisk } from "../index-file/index-on-disk";
import { FIRST_HASH_STATE, hashKey, hashOfState, nextHashState } from "../index-file/keys";
import { type RecordParts, WHOLE_ROW } from "../index-file/records";
import { hashOfValue, isSameValue, joinHashes, type Row, TYPE_HASH } from "./row-values";

const NO_COLUMNS: readonly string[] = [];

interface Shape {
  readonly names: readonly string[];
  readonly nameHashes: readonly number[];
  readonly positions: ReadonlyMap<string, number>;
}

/**
 * A cursor on one record, which compares and hashes cells in their stored bytes. Where bytes cannot tell, as with an
 * object whose fields may be in another order, it decodes the cell.
 */
export class StoredRow {
  private readonly parts: RecordParts = { keyStart: 0, keyEnd: 0, shape: 0, edges: [], kinds: [] };
  private readonly shapes: readonly Shape[];
  private shape = shapeOf([]);
  private bytes: Buffer = Buffer.alloc(0);
  private start = 0;
  /** The decoded row, if it is stored as one cell. */
  private whole: Row | undefined;

  constructor(private readonly index: IndexOnDisk) {
    this.shapes = index.head.shapes.map(shapeOf);
  }

  moveTo(bytes: Buffer, start: number): this {
    this.bytes = bytes;
    this.start = start;
    this.index.decoder.locate(bytes, start, this.parts);
    this.whole = this.parts.shape === WHOLE_ROW ? this.decode() : undefined;
    this.shape = this.whole ? shapeOf(Object.keys(this.whole)) : (this.shapes[this.parts.shape - 1] as Shape);
    return this;
  }

  key(): string {
    return this.index.decoder.key(this.bytes, this.start);
  }

  decode(): Row {
    return this.index.rowAt(this.bytes, this.start);
  }

  hasKeyOf(other: StoredRow): boolean {
    const { parts } = other;
    return isSameBytes(this.bytes, this.parts.keyStart, this.parts.keyEnd, other.bytes, parts.keyStart, parts.keyEnd);
  }

  /** The columns that have different values, or that only one of the rows has. */
  columnsDifferingFrom(other: StoredRow): readonly string[] {
    const { names, positions } = this.shape;
    const otherNames = other.shape.names;
    let differing: string[] | undefined;
    let shared = 0;
    for (let at = 0; at < otherNames.length; at++) {
      const name = otherNames[at] as string;
      const own = names[at] === name ? at : positions.get(name);
      if (own !== undefined) shared += 1;
      if (own !== undefined && this.hasSameCell(own, other, at)) continue;
      if (differing) differing.push(name);
      else differing = [name];
    }
    if (shared === names.length) return differing ?? NO_COLUMNS;
    return [...(differing ?? []), ...names.filter((name) => !other.shape.positions.has(name))];
  }

  /** Equal rows have the same hash, in whatever order their columns are. */
  hash(): number {
    const { nameHashes } = this.shape;
    let sum = 0;
    for (let at = 0; at < nameHashes.length; at++)
      sum = (sum + joinHashes(nameHashes[at] as number, this.hashOfCell(at))) | 0;
    return sum;
  }

  hashOfColumn(name: string): number {
    const at = this.shape.positions.get(name);
    return at === undefined ? 0 : this.hashOfCell(at);
  }

  private hasSameCell(at: number, other: StoredRow, otherAt: number): boolean {
    const { edges, kinds } = this.parts;
    const kind = kinds[at] as number;
    if (!this.whole && !other.whole && kind === other.parts.kinds[otherAt]) {
      if (kind === Kind.key) return this.hasKeyOf(other);
      const [from, to] = [other.parts.edges[otherAt] as number, other.parts.edges[otherAt + 1] as number];
      if (isSameBytes(this.bytes, edges[at] as number, edges[at + 1] as number, other.bytes, from, to)) return true;
      if (this.isPlainText(at)) return false;
    }
    return isSameValue(this.value(at), other.value(otherAt));
  }

  /** Always what `hashOfValue` gives for the cell's value, since the same row may be stored whole in another index. */
  private hashOfCell(at: number): number {
    const { edges, kinds, keyStart, keyEnd } = this.parts;
    let hash: number | undefined;
    if (this.whole) hash = undefined;
    else if (kinds[at] === Kind.key) hash = hashOfAscii(this.bytes, keyStart, keyEnd);
    else if (this.isPlainText(at)) hash = hashOfAscii(this.bytes, edges[at] as number, edges[at + 1] as number);
    if (hash === undefined) return hashOfValue(this.value(at));
    if (kinds[at] === Kind.number) return hash + TYPE_HASH.number;
    return hash + (kinds[at] === Kind.tagged ? TYPE_HASH.date : TYPE_HASH.string);
  }

  /** Whether the cell is a string, a number or a Date, each of which has only one spelling. */
  private isPlainText(at: number): boolean {
    const { edges, kinds } = this.parts;
    const kind = kinds[at];
    const isDate = kind === Kind.tagged && this.bytes[edges[at] as number] !== "[".charCodeAt(0);
    return kind === Kind.string || kind === Kind.number || isDate;
  }

  private value(at: number): unknown {
    if (this.whole) return this.whole[this.shape.names[at] as string];
    const { edges, kinds } = this.parts;
    const kind = kinds[at] as number;
    return cellValue(
      this.bytes.toString(undefined, edges[at], edges[at + 1]),
      kind,
      kind === Kind.key ? this.key() : "",
    );
  }
}

function shapeOf(names: readonly string[]): Shape {
  const positions = new Map(names.map((name, at) => [name, at]));
  // Names of properties are interned, so equal names from two indexes are then compared by their address.
  const interned = names.map((name) => Object.keys({ [name]: true })[0] as string);
  return { names: interned, nameHashes: names.map(hashKey), positions };
}

function isSameBytes(one: Buffer, start: number, end: number, other: Buffer, from: number, to: number): boolean {
  if (end - start !== to - from) return false;
  for (let at = start, otherAt = from; at < end; at++, otherAt++) if (one[at] !== other[otherAt]) return false;
  return true;
}

/** What `hashKey` gives for the text in these bytes, or undefined if they are not all ASCII. */
function hashOfAscii(bytes: Buffer, start: number, end: number): number | undefined {
  let state = FIRST_HASH_STATE;
  let allBits = 0;
  for (let at = start; at < end; at++) {
    allBits |= bytes[at] as number;
    state = nextHashState(state, bytes[at] as number);
  }
  return allBits < 0x80 ? hashOfState(state) : undefined;
}
