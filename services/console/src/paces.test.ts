import { Paces } from "./paces";

function pacesOf(...readings) {
  const paces = new Paces();
  return readings.map(([seconds, ...partitions]) =>
    paces.note(
      { name: "a", partitions: partitions.map(([offset, lag], partition) => ({ partition, offset, lag })) },
      seconds * 1_000,
    ),
  );
}

test("a rate needs two recent readings that can be compared", () => {
  const paces = pacesOf([0, [0, 0]], [2, [20, 0]], [4, [100, 0]], [6, [5, 0]], [8, [9, 0]], [600, [99, 0]]);
  expect(paces.map(({ rate }) => rate)).toEqual([null, 10, 25, null, 2, null]);
});

test("a partition is stuck from when it has lag until it commits, even while others move", () => {
  const paces = pacesOf(
    [0, [5, 0], [0, 1]],
    [20, [5, 1], [1, 1]],
    [40, [5, 1], [2, 1]],
    [60, [5, 9], [3, 1]],
    [62, [6, 8], [4, 1]],
  );
  expect(paces.map(({ stuckMs }) => stuckMs)).toEqual([0, 0, 20_000, 40_000, 0]);
});
