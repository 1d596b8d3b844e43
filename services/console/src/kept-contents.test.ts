import { createHash } from "node:crypto";
import { ContentStore } from "@sidestream/artifacts";
import { scratchFolder } from "../../../tests/support/scratch";
import { KeptContents } from "./kept-contents";

/** Reads six versions of 10 bytes twice over, and returns how often one had to be brought. */
async function timesBrought(quotaBytes) {
  const store = await ContentStore.open(scratchFolder());
  const brought = jest.spyOn(store, "holdsIntact").mockResolvedValue(true);
  jest.spyOn(store, "pathOf").mockReturnValue(__filename);
  const contents = new KeptContents({ store, config: { cache: { quotaBytes } } });
  for (const text of "abcdefabcdef") {
    const sha256 = createHash("sha256").update(text).digest("hex");
    await contents.pathOf({ kind: "table", sha256, size: 10 });
  }
  await contents.close();
  return brought.mock.calls.length;
}

test("versions stay while they fit the quota", async () => {
  expect([await timesBrought(60), await timesBrought(59)]).toEqual([6, 12]);
});
