import { graphOf } from "./graph";

const digests = { layout: "layout", code: "code" };
const record = (name, inputTopic, more = {}) => ({ name, inputTopic, uses: [], publishes: null, ...digests, ...more });
const outline = (name, more) => ({ name, upstream: [], outputTopics: [], connectedTopics: [], ...digests, ...more });

const RECORDS = [record("a", "in", { uses: ["words"] }), record("b", "sidestream.job.b.input")];
const A = outline("a", { outputTopics: ["sidestream.job.b.input"], connectedTopics: ["rules"] });
const B = outline("b", { upstream: ["a"], outputTopics: ["out"] });
const RECORDED = ["topic/in > operator/a", "broadcast variable/words > operator/a"];
const INTERNAL = "internal topic/sidestream.job.b.input";

test.each([
  ["no file", undefined, [`${INTERNAL} > operator/b`], "give the console the job's file"],
  ["the job's file", [A, B], ["topic/rules > operator/a", "operator/a > operator/b", "operator/b > topic/out"], null],
  [
    "a file with other code",
    [{ ...A, code: "other" }, B],
    ["operator/a > operator/b", "operator/b > topic/out"],
    'in "a"',
  ],
  [
    "a file with other topics",
    [A, { ...B, layout: "other" }],
    [`operator/a > ${INTERNAL}`, "topic/rules > operator/a", `${INTERNAL} > operator/b`],
    'in "b"',
  ],
])("with %s, only the edges that are known are drawn", (_, given, edges, note) => {
  const graph = graphOf("job", RECORDS, given);
  expect(graph.edges.map(({ from, to }) => `${from} > ${to}`)).toEqual([...RECORDED, ...edges]);
  expect(graph.note).toEqual(note && expect.stringContaining(note));
});
