import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isUint8Array } from "node:util/types";
import type { Config } from "@sidestream/config";
import { messageOf, SidestreamError } from "@sidestream/errors";
import type { Schema, Type } from "avsc";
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

/** Avro's binary encoding with no header, by the schema in a `.avsc` file. */
export function avro<T = unknown>(schemaFile: string | URL): Format<T> {
  if (typeof schemaFile !== "string" && typeof schemaFile?.href !== "string") {
    throw new SidestreamError(`avro() takes the path of a .avsc file, not ${kindOf(schemaFile)}.`);
  }
  const location = String(schemaFile);
  const createCodec = ({ baseDir }: CodecSetting): Codec<T> => {
    const type = loadAvroType(location.startsWith("file:") ? fileURLToPath(location) : resolve(baseDir, location));
    const encode = (value: T): Buffer => {
      try {
        return type.toBuffer(value);
      } catch (error) {
        throw new SidestreamError(describeMismatch(type, value) ?? messageOf(error));
      }
    };
    return { encode, decode: (data) => type.fromBuffer(data) as T };
  };
  return { name: "avro", createCodec };
}

function loadAvroType(path: string): Type {
  const { Type } = require("avsc") as typeof import("avsc");
  try {
    const data = readFileSync(path);
    const encoding = data[0] === 0xff ? "utf-16le" : data[0] === 0xfe ? "utf-16be" : "utf-8";
    return Type.forSchema(JSON.parse(new TextDecoder(encoding, { fatal: true }).decode(data)) as Schema);
  } catch (error) {
    throw new SidestreamError(`Cannot use the Avro schema ${path}: ${messageOf(error)}`);
  }
}

function describeMismatch(type: Type, value: unknown): string | undefined {
  let first: string | undefined;
  type.isValid(value, {
    errorHook: (path: string[], found: unknown, expected: Type): void => {
      const where = path.length > 0 ? `the field ${path.join(".")}` : "the value";
      first ??= `${where} must be ${expected.name ?? expected.toString()}, but is ${kindOf(found)}`;
    },
  });
  return first;
}

function utf8(data: Buffer): string {
  if (!isUtf8(data)) throw new SidestreamError("the bytes are not UTF-8 text");
  return data.toString();
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined || typeof value === "number") return String(value);
  return Array.isArray(value) ? "an array" : typeof value === "object" ? "an object" : `a ${typeof value}`;
}
