import fc from "fast-check";
import { assignPartitions } from "./assign";

test("every partition has one owner and shares are even, whatever members claim to hold", () => {
  const claims = fc.array(fc.uniqueArray(fc.nat(20)), { minLength: 1, maxLength: 8 });
  const property = fc.property(claims, fc.nat(16), (held, count) => {
    const shares = [...assignPartitions(new Map(held.entries()), count).values()];
    expect(shares.flat().sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
    const sizes = shares.map((share) => share.length);
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
  });
  fc.assert(property, { seed: 1 });
});

test("a newcomer takes only what the balance needs", () => {
  const held = new Map([
    ["new", []],
    ["a", [0, 2, 4]],
    ["b", [1, 3, 5]],
  ]);
  expect(Object.fromEntries(assignPartitions(held, 6))).toEqual({ a: [0, 2], b: [1, 3], new: [4, 5] });
});
