export interface StateOptions {
  /** Forgets a value, or a map's entry, this long after it was last written. */
  readonly ttlMs?: number;
}

/** One value for each key. What is read is a copy: to change it, write it back. */
export interface ValueState<T> {
  value(): T | undefined;
  update(value: T): void;
  clear(): void;
}

/** One map for each key, whose own keys are compared by content. Its order is not fixed. */
export interface MapState<Key, Value> {
  get(key: Key): Value | undefined;
  put(key: Key, value: Value): void;
  contains(key: Key): boolean;
  remove(key: Key): void;
  entries(): Array<[Key, Value]>;
  keys(): Key[];
  values(): Value[];
  isEmpty(): boolean;
  clear(): void;
}
