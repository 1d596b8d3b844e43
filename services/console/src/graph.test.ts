import { graphOf } from "./graph";

const record = (name, inputTopic, more = {}) => ({ name, inputTopic, uses: [], publishes: null, ...more });
const outline = (name, more) => ({ name, upstream: [], outputTopics: [], connectedTopics: [], ...more });

const RECORDS = [record("a", "in", { uses: ["words"] }), record("b", "sidestream.job.b.input")];
const A = outline("a", { outputTopics: ["sidestream.job.b.input"], connectedTopics: ["rules"] });
const B = outline("b", { upstream: ["a"], outputTopics: ["out"] });
const RECORDED = ["topic/in > operator/a", "broadcast variable/words > operator/a"];
const INTERNAL = "internal topic/sidestream.job.b.input";

test.each([
  ["no outline", [], [`${INTERNAL} > operator/b`], 'of "a", "b" are left out'],
  ["every outline", [A, B], ["topic/rules > operator/a", "operator/a > operator/b", "operator/b > topic/out"], null],
  ["one outline", [A], [`operator/a > ${INTERNAL}`, "topic/rules > operator/a", `${INTERNAL} > operator/b`], 'of "b"'],
])("with %s, only the edges that are known are drawn", (_, given, edges, note) => {
  const graph = graphOf("job", RECORDS, ({ name }) => given.find((one) => one.name === name));
  expect(graph.edges.map(({ from, to }) => `${from} > ${to}`)).toEqual([...RECORDED, ...edges]);
  expect(graph.note).toEqual(note && expect.stringContaining(note));
});
