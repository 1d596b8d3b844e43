import type { BroadcastReadContext, BroadcastWriteContext, RuntimeContext } from "@sidestream/api";

const DEFAULT_STATE = "default";

function refuse(): never {
  throw new TypeError(
    "Broadcast state can be changed only in processBroadcastElement, so that every subtask has the same.",
  );
}

/** One subtask's broadcast state, as each side of a connected function sees it. */
export class BroadcastState {
  readonly reading: BroadcastReadContext;
  readonly writing: BroadcastWriteContext;
  recordKey: string | null = null;
  private readonly states = new Map<string, { readonly map: Map<unknown, unknown>; readonly view: unknown }>();

  constructor(context: RuntimeContext) {
    this.reading = { ...context, getBroadcastState: (name = DEFAULT_STATE) => this.named(name).view as never };
    this.writing = {
      ...context,
      getBroadcastState: (name = DEFAULT_STATE) => this.named(name).map as never,
      getRecordKey: () => this.recordKey,
    };
  }

  private named(name: string): { readonly map: Map<unknown, unknown>; readonly view: unknown } {
    let state = this.states.get(name);
    if (!state) {
      const map = new Map<unknown, unknown>();
      state = { map, view: readOnlyView(map) };
      this.states.set(name, state);
    }
    return state;
  }
}

function readOnlyView<Key, Value>(map: Map<Key, Value>): ReadonlyMap<Key, Value> {
  const view: ReadonlyMap<Key, Value> = {
    get: (key) => map.get(key),
    has: (key) => map.has(key),
    keys: () => map.keys(),
    values: () => map.values(),
    entries: () => map.entries(),
    [Symbol.iterator]: () => map.entries(),
    forEach: (visit, self) => {
      for (const [key, value] of map) visit.call(self, value, key, view);
    },
    get size(): number {
      return map.size;
    },
  };
  return Object.assign(view, { set: refuse, delete: refuse, clear: refuse });
}
