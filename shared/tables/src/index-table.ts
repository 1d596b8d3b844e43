import { quoteAll, SidestreamError } from "@sidestream/base";
import { type KeySpeller, keySpellerOf } from "./index-file/keys";
import { type Index, NONE } from "./index-file/reader";
import type { Choose, Matcher } from "./lookups/match-kind";
import { MATCH_KINDS, type MatchName } from "./lookups/match-kinds";
import {
  type LookupKey,
  type LookupTable,
  type LookupWatch,
  type RangeTable,
  refuseAt,
  type TablePoint,
} from "./table";
import { newPoint, readAskedPoint } from "./values/points";

const chooseBest: Choose = (target) => target;

/** A table that stays in its index's bytes, and decodes only the rows that a lookup finds. */
export class IndexTable<Row> implements LookupTable<Row>, RangeTable<Row> {
  readonly size: number;
  readonly #index: Index;
  readonly #watch: LookupWatch;
  readonly #spell: KeySpeller;
  readonly #match: Matcher;
  readonly #isExact: boolean;
  readonly #hasRanges: boolean;
  readonly #hasKey: boolean;
  readonly #point = newPoint();
  readonly #chooseAtPoint: Choose = (target) => this.#index.placeAt(target, this.#point);

  constructor(index: Index, watch: LookupWatch) {
    const { key, keys, extension } = index.head;
    const match = (extension?.match ?? "exact") as MatchName;
    this.#index = index;
    this.#watch = watch;
    this.#spell = keySpellerOf(key, extension);
    this.#match = MATCH_KINDS[match].open(index);
    this.#isExact = match === "exact";
    this.#hasRanges = extension?.keyHas === "ranges";
    this.#hasKey = key.length > 0;
    this.size = this.#hasKey ? keys : (extension?.records ?? 0);
  }

  get(key: LookupKey): Row | undefined {
    if (this.#hasRanges) throw new SidestreamError("This table has the range option, so look a row up with at().");
    const text = this.#textOf(key);
    const target = this.#targetOf(text);
    return target === NONE ? undefined : this.#row(this.#index.firstPlace(target), text);
  }

  has(key: LookupKey): boolean {
    return this.#targetOf(this.#textOf(key)) !== NONE;
  }

  getAll(key: LookupKey): Row[] {
    const text = this.#textOf(key);
    const target = this.#targetOf(text);
    return target === NONE ? [] : this.#index.places(target).map((place) => this.#row(place, text));
  }

  at(point: TablePoint, ...key: [key?: LookupKey]): Row | undefined {
    if (!this.#hasRanges) refuseAt();
    const { head } = this.#index;
    // A key that is passed as undefined is a missing field, which finds nothing. A key that is left out is a mistake.
    if (this.#hasKey && key.length === 0)
      throw new SidestreamError(`This table's key is ${quoteAll(head.key)}, so pass it to at() after the point.`);
    this.#watch.onLookup?.();
    const text = this.#hasKey || key[0] !== undefined ? this.#textOf(key[0]) : "";
    const kind = head.extension?.points;
    // With no kind, every range is open at both ends, and the point does not matter.
    const isPoint = kind
      ? readAskedPoint(this.#point, kind, point, head.extension?.timeZone)
      : point !== undefined && point !== null;
    const place = isPoint && text !== undefined ? this.#match(text, this.#chooseAtPoint) : NONE;
    return place === NONE ? undefined : this.#row(place, text);
  }

  *values(): IterableIterator<Row> {
    this.#watch.onLookup?.();
    for (const place of this.#index.allPlaces()) yield this.#index.row(place) as Row;
  }

  #textOf(key: unknown): string | undefined {
    this.#watch.onLookup?.();
    if (!this.#hasKey) throw new SidestreamError("This table has no key option, so look a row up with at(point).");
    return this.#spell(key);
  }

  #targetOf(text: string | undefined): number {
    if (text === undefined) return NONE;
    return this.#isExact ? this.#index.find(text) : this.#match(text, chooseBest);
  }

  /** `text` is what was looked up, which is the record's key only if keys match exactly. */
  #row(place: number, text: string | undefined): Row {
    return this.#index.row(place, this.#isExact ? text : undefined) as Row;
  }
}
