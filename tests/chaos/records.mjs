// All that is right about a record follows from its number, so the checks need no copy of the input.
export const KEYS = 1_000;
/** `distinct` keeps one record of each group. */
export const GROUP_SIZE = 8;

export const keyOf = (n) => n % KEYS;
export const groupOf = (n) => Math.floor(n / GROUP_SIZE);
/** How many records of its key there are, up to and with this one. */
export const countAt = (n) => Math.floor(n / KEYS) + 1;

/** A line for kcat: the key, a tab and the value. */
export const inputLine = (n) => `${keyOf(n)}\t{"n":${n},"key":${keyOf(n)},"group":${groupOf(n)}}\n`;
