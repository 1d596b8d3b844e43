import { isUtf8 } from "node:buffer";
import { isUint8Array } from "node:util/types";
import type { Config } from "@sidestream/config";
import { SidestreamError } from "@sidestream/errors";
import { kindOf } from "./avro/mismatch";
import { parseJson, toJson } from "./json-text";

export interface Codec<T> {
  encode(value: T): Buffer;
  /** Throws only for a bad record. */
  decode(data: Buffer): T;
  /** Awaited before the first `encode`. */
  prepareToEncode?(): Promise<void>;
  /** Gives a promise if something must be fetched before `decode(data)`. A rejection is never the record's fault. */
  prepareToDecode?(data: Buffer): Promise<void> | undefined;
}

export interface CodecSetting {
  /** What relative paths resolve against. */
  readonly baseDir: string;
  readonly topic: string;
  readonly config: Config;
  /** False on the embedded log, where no outside service is asked. */
  readonly onKafka: boolean;
  readonly warn: (message: string) => void;
  readonly signal: AbortSignal;
}

/** How the values of a topic are written as bytes. */
export interface Format<T> {
  readonly name: string;
  /** Reads and checks local files only. */
  createCodec(setting: CodecSetting): Codec<T>;
}

export function isFormat(value: unknown): value is Format<unknown> {
  return typeof (value as Format<unknown> | undefined)?.createCodec === "function";
}

/** UTF-8 JSON. A Map is written as an object, a Set as an array, a Buffer as base64. Huge integers are BigInts. */
export function json<T = unknown>(): Format<T> {
  const codec: Codec<T> = {
    encode: (value) => Buffer.from(toJson(value)),
    // A file that Windows saved and kcat sent starts with a byte-order mark.
    decode: (data) => parseJson(utf8(data[0] === 0xef && data[1] === 0xbb ? data.subarray(3) : data)) as T,
  };
  return { name: "json", createCodec: () => codec };
}

/** UTF-8 strings. */
export function text(): Format<string> {
  const encode = (value: string): Buffer => {
    if (typeof value !== "string") throw new SidestreamError(`the text format takes strings, not ${kindOf(value)}`);
    return Buffer.from(value);
  };
  return { name: "text", createCodec: () => ({ encode, decode: utf8 }) };
}

/** The bytes as they are. */
export function bytes(): Format<Buffer> {
  const encode = (value: Buffer): Buffer => {
    if (!isUint8Array(value)) throw new SidestreamError(`the bytes format takes Buffers, not ${kindOf(value)}`);
    return Buffer.from(value);
  };
  // Both ways copy: the function may reuse its Buffer, and a kept slice would pin a whole fetch in memory.
  return { name: "bytes", createCodec: () => ({ encode, decode: (data) => Buffer.from(data) }) };
}

function utf8(data: Buffer): string {
  if (!isUtf8(data)) throw new SidestreamError("the bytes are not UTF-8 text");
  return data.toString();
}
