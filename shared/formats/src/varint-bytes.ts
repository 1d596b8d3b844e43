import { SidestreamError } from "@sidestream/errors";

/** Writes Avro's primitives into a buffer that grows. */
export class ByteWriter {
  private buffer: Buffer = Buffer.allocUnsafeSlow(1024);
  length = 0;

  int(value: number): void {
    this.reserve(5);
    let rest = ((value << 1) ^ (value >> 31)) >>> 0;
    while (rest > 0x7f) {
      this.buffer[this.length++] = (rest & 0x7f) | 0x80;
      rest >>>= 7;
    }
    this.buffer[this.length++] = rest;
  }

  boolean(value: boolean): void {
    this.reserve(1);
    this.buffer[this.length++] = value ? 1 : 0;
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  string(value: string): void {
    const size = Buffer.byteLength(value);
    this.int(size);
    this.reserve(size);
    this.length += this.buffer.write(value, this.length);
  }

  bytes(value: Uint8Array): void {
    this.int(value.length);
    this.raw(value);
  }

  raw(value: Uint8Array): void {
    this.reserve(value.length);
    this.buffer.set(value, this.length);
    this.length += value.length;
  }

  /** Removes what was written from `start` on, and returns a copy of it. */
  take(start: number): Buffer {
    const copy = Buffer.allocUnsafe(this.length - start);
    this.buffer.copy(copy, 0, start, this.length);
    this.length = start;
    return copy;
  }

  private reserve(size: number): void {
    if (this.length + size <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.length + size, this.buffer.length * 2));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}

/** Reads Avro's primitives, and fails rather than read past the end. */
export class ByteReader {
  private position = 0;

  constructor(private readonly buffer: Buffer) {}

  get atEnd(): boolean {
    return this.position === this.buffer.length;
  }

  int(): number {
    let zigzag = 0;
    let byte: number;
    let shift = 0;
    do {
      byte = this.buffer[this.advance(1)] as number;
      zigzag |= (byte & 0x7f) << shift;
      shift += 7;
    } while (byte & 0x80);
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  boolean(): boolean {
    return this.buffer[this.advance(1)] === 1;
  }

  double(): number {
    return this.buffer.readDoubleLE(this.advance(8));
  }

  string(): string {
    const start = this.advance(this.int());
    return this.buffer.toString("utf8", start, this.position);
  }

  /** A view, not a copy. */
  bytes(): Buffer {
    const start = this.advance(this.int());
    return this.buffer.subarray(start, this.position);
  }

  private advance(size: number): number {
    const start = this.position;
    if (size < 0 || start + size > this.buffer.length) throw new SidestreamError("the record is cut short");
    this.position += size;
    return start;
  }
}
