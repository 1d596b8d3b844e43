import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { messageOf, SidestreamError } from "@sidestream/base";
import { damaged, decodeHead, type Head, headBytesOf } from "./layout";
import { RecordDecoder } from "./records";

const FIRST_READ_BYTES = 4096;
const SCAN_BYTES = 256 * 1024;

/** A record that a scan is at. The scan reuses this object and its bytes for the next record. */
export interface ScannedRecord {
  bytes: Buffer;
  start: number;
  /** The record's offset among the records. */
  place: number;
}

/** An open index file, of which only the parts that are asked for are read. */
export class IndexOnDisk {
  readonly head: Head;
  readonly size: number;
  readonly decoder: RecordDecoder;
  private readonly descriptor: number;

  constructor(private readonly path: string) {
    try {
      this.descriptor = openSync(path, "r");
    } catch (error) {
      throw new SidestreamError(`Cannot read the table index ${path}: ${messageOf(error)}`);
    }
    try {
      this.size = fstatSync(this.descriptor).size;
      const start = (length: number): Buffer => this.read(0, length);
      this.head = decodeHead(path, start(headBytesOf(this.size, start)), this.size);
    } catch (error) {
      this.close();
      throw error;
    }
    this.decoder = new RecordDecoder(this.head.shapes);
  }

  get rows(): number {
    return this.head.extension?.records ?? this.head.keys;
  }

  /** Returns exactly `length` bytes, which are in `into` if that is large enough. */
  read(at: number, length: number, into?: Buffer): Buffer {
    const bytes = into && into.length >= length ? into.subarray(0, length) : Buffer.allocUnsafeSlow(length);
    for (let done = 0, read = 0; done < length; done += read) {
      read = readSync(this.descriptor, bytes, done, length - done, at + done);
      if (read === 0) throw damaged(this.path);
    }
    return bytes;
  }

  /** Returns at least `length` bytes of records, if there are so many. The first record in them is complete. */
  recordsFrom(place: number, length: number = FIRST_READ_BYTES, into?: Buffer): Buffer {
    const left = this.head.recordBytes - place;
    for (let wanted = length; ; wanted *= 2) {
      const bytes = this.read(this.head.recordsAt + place, Math.min(wanted, left), into);
      if (this.decoder.end(bytes, 0) <= bytes.length) return bytes;
      if (wanted >= left) throw damaged(this.path);
    }
  }

  /** Every record, in the file's order. */
  *scan(): Generator<Readonly<ScannedRecord>> {
    const room = Buffer.allocUnsafeSlow(SCAN_BYTES);
    const record: ScannedRecord = { bytes: room, start: 0, place: 0 };
    while (record.place < this.head.recordBytes) {
      const bytes = this.recordsFrom(record.place, SCAN_BYTES, room);
      record.bytes = bytes;
      record.start = 0;
      while (record.start < bytes.length) {
        const end = this.decoder.end(bytes, record.start);
        if (end > bytes.length) break;
        yield record;
        record.place += end - record.start;
        record.start = end;
      }
    }
  }

  rowAt(bytes: Buffer, start: number): Readonly<Record<string, unknown>> {
    return this.decoder.row(bytes, start, this.decoder.key(bytes, start)) as Record<string, unknown>;
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
