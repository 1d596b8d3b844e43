import { startProcess, succeed } from "../support/processes";

// Ten faults are one of each kind that a single broker allows. This seed kills an operator just as it commits offsets.
const SHORT = "--seed 4 --brokers 1 --faults 10 --records 20000 --rate 1000 --minutes 6".split(" ");

test("nothing is lost under one fault of each kind, and with exactly-once nothing is repeated", async () => {
  // Side by side, since each spends most of its time waiting for Kafka's time-outs.
  const [atLeastOnce, exactlyOnce] = await Promise.all(
    ["at-least-once", "exactly-once"].map((guarantee) =>
      succeed(startProcess(process.execPath, ["tests/chaos/run.mjs", "--guarantee", guarantee, ...SHORT])),
    ),
  );
  expect(atLeastOnce.stdout).toMatch(/^at-least-once: passed.* 10 +faults.* 0 {2}lost$/ms);
  expect(exactlyOnce.stdout).toMatch(/^exactly-once: passed.* 10 +faults.* 0 {2}lost\n +0 {2}duplicates$/ms);
}, 780_000);
