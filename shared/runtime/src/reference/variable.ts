type Initializer = (elements: readonly never[]) => unknown;

export class Variable {
  private readonly byFunction = new WeakMap<Initializer, { readonly result: unknown }>();
  private readonly byStep = new Map<object, Map<string, { readonly result: unknown }>>();

  constructor(readonly elements: readonly unknown[]) {}

  /**
   * An initializer written inline is a new function at every call, so within a step it is known by its text. Going by
   * the variable's name alone, as Flink does, would hand a second initializer the result of the first.
   */
  initialized(step: object, initializer: Initializer): unknown {
    const known = this.byFunction.get(initializer);
    if (known) return known.result;
    const ofStep = this.byStep.get(step) ?? new Map<string, { readonly result: unknown }>();
    this.byStep.set(step, ofStep);
    const text = String(initializer);
    let made = ofStep.get(text);
    if (!made) {
      made = { result: initializer(this.elements as never[]) };
      ofStep.set(text, made);
      this.byFunction.set(initializer, made);
    }
    return made.result;
  }
}
