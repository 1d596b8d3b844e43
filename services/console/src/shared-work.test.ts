import { setImmediate } from "node:timers/promises";
import { SharedWork } from "./shared-work";

const STAYS = new AbortController().signal;

test("work is shared, queued, dropped when nobody waits, and refused past the limit", async () => {
  const shared = new SharedWork({ atOnce: 1, mostWaiting: 2, keptResults: 2 });
  const started = [];
  let finish;
  const gate = new Promise((resolve) => {
    finish = resolve;
  });
  const work = async (id) => {
    started.push(id);
    await gate;
    return id;
  };
  const run = (id, gone = STAYS) => shared.run(id, gone, () => work(id)).catch(({ status }) => status);
  const left = AbortSignal.abort();
  const answers = Promise.all([run("a"), run("a"), run("b", left), run("c", left), run("c"), run("d")]);
  await setImmediate();
  expect(started).toEqual(["a"]);
  finish();
  expect(await answers).toEqual(["a", "a", 408, "c", "c", 429]);
  for (const id of ["a", "d", "a", "c"]) await run(id);
  expect(started).toEqual(["a", "c", "d", "c"]);
});

test("a failure is not kept", async () => {
  const shared = new SharedWork({ atOnce: 1, mostWaiting: 0, keptResults: 1 });
  await expect(shared.run("a", STAYS, () => Promise.reject(new Error("down")))).rejects.toThrow("down");
  expect(await shared.run("a", STAYS, async () => "up")).toBe("up");
});
