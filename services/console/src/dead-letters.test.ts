import { deadLetterTopicOf } from "@sidestream/api";
import { deadLetterRecord } from "@sidestream/formats";
import { EmbeddedLog } from "@sidestream/log";
import { NewestLetters } from "./dead-letters";

const topic = deadLetterTopicOf("job");
const letter = (error) =>
  deadLetterRecord({
    ...{ operator: "a", step: "map", error, attempts: 1, failedAt: 0 },
    ...{ topic: "in", partition: 0, offset: 0, key: null, value: null, headers: [] },
  });

test("the count and the newest follow the topic, which is read only when it has changed", async () => {
  const log = new EmbeddedLog();
  const letters = new NewestLetters(log, "job");
  const add = (...records) => log.append([{ topic, partition: 0, records }]);
  const read = async () => {
    const { count, newest } = await letters.read();
    return [count, newest.length, newest[0]?.error];
  };
  expect(await read()).toEqual([0, 0, undefined]);
  await log.ensureTopic({ name: topic, partitions: 1, keep: "default" });
  await add(...Array.from({ length: 100 }, (_, index) => letter(`error ${index}`)));
  expect(await read()).toEqual([100, 20, "error 99"]);
  const reader = jest.spyOn(log, "reader");
  await read();
  expect(reader).not.toHaveBeenCalled();
  await add({ key: null, value: Buffer.from("no letter"), headers: [] });
  expect(await read()).toEqual([101, 20, expect.stringContaining("cannot be read")]);
  await log.trim(topic, new Map([[0, 98]]));
  expect((await read()).slice(0, 2)).toEqual([3, 3]);
});
