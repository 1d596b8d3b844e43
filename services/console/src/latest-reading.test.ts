import { LatestReading } from "./latest-reading";

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

function follow() {
  const latest = new LatestReading();
  const read = jest.fn(async () => ({ at: Date.now() }));
  latest.connected(read);
  return { latest, read };
}

test("many tabs cause no more readings than one, and no tab causes none", async () => {
  const { latest, read } = follow();
  for (let second = 0; second < 10; second++) {
    await Promise.all(Array.from({ length: 50 }, () => latest.get()));
    await jest.advanceTimersByTimeAsync(1_000);
  }
  await jest.advanceTimersByTimeAsync(60_000);
  expect(read).toHaveBeenCalledTimes(5);
});

test("a reading that hangs or fails leaves the one before, marked as old", async () => {
  const { latest, read } = follow();
  const { reading, trouble } = await latest.get();
  expect(trouble).toBeNull();
  let fail;
  read.mockReturnValueOnce(
    new Promise((_, reject) => {
      fail = reject;
    }),
  );
  await jest.advanceTimersByTimeAsync(8_000);
  const waiting = latest.get();
  await jest.advanceTimersByTimeAsync(3_000);
  expect(await waiting).toEqual({ reading, trouble: expect.stringContaining("Kafka is unreachable") });
  fail(new Error("Not authorized"));
  expect(await latest.get()).toEqual({ reading, trouble: "Not authorized" });
  await jest.advanceTimersByTimeAsync(2_000);
  expect(await latest.get()).toEqual({ reading: { at: Date.now() }, trouble: null });
});
