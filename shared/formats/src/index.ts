export { decodeElement, decodeElements, type Element, encodeElement, encodeKey } from "./element";
export { type CsvOptions, readCsvRows } from "./files/csv";
export { readJsonArray, readJsonLines } from "./files/json";
export { readLines } from "./files/text";
export { toJson, toLine } from "./json-text";
export { type OwnRecordCodec, ownRecordCodec } from "./own-records";
export { avro, bytes, type Codec, type Format, isFormat, json, text } from "./topic-formats";
