export { decodeElement, decodeElements, type Element, encodeElement, encodeKey } from "./element";
export { readCsvRows } from "./files/csv";
export { readJsonArray, readJsonLines } from "./files/json";
export {
  CSV_RULES,
  type CsvOptions,
  checkByRules,
  checkCsvOptions,
  checkTextOptions,
  type OptionRule,
  type TextOptions,
} from "./files/options";
export { readLines } from "./files/text";
export { toJson, toLine } from "./json-text";
export { type OwnRecordCodec, ownRecordCodec } from "./own-records";
export { avro, bytes, type Codec, type Format, isFormat, json, text } from "./topic-formats";
