import { problemsIn } from "./problems";

const NOW = 1_000_000;

function kindsWith({ operator = {}, artifact = {}, version = {}, lookups = [] }) {
  const lists = { offlinePartitions: [], forgottenPartitions: [], openTransactions: [], partitions: [{}] };
  const operators = [
    { name: "a", state: "running", topic: "in", lag: 50, rate: 10, stuckMs: 0, ...lists, ...operator },
  ];
  const versions = [{ state: "current", checks: [], publishedAt: 0, ...version }];
  const artifacts = [{ name: "t", kind: "table", version: 1, subtasksBehind: 0, versions, ...artifact }];
  const job = {
    job: "job",
    operators,
    artifacts,
    waiting: [],
    lookups,
    at: NOW,
    deadLetters: { count: 0, newest: [] },
  };
  return problemsIn(job, job).map(({ kind }) => kind);
}

test.each([
  [{}, []],
  [{ operator: { lag: 601 } }, ["lag"]],
  [{ operator: { rate: 0, stuckMs: 20_000 } }, ["stuck"]],
  [{ operator: { state: "finished", partitions: [] } }, []],
  [{ operator: { partitions: [] } }, ["no topic"]],
  [{ operator: { partitions: [], offlinePartitions: [0] } }, ["offline"]],
  [{ operator: { forgottenPartitions: [0], openTransactions: [{}] } }, ["lost offsets", "blocked"]],
  [{ artifact: { versions: [] } }, ["no version"]],
  [{ artifact: { versions: [], kind: "variable" } }, []],
  [{ artifact: { subtasksBehind: 1 } }, ["old version"]],
  [{ artifact: { subtasksBehind: 1 }, version: { publishedAt: NOW - 1_000 } }, []],
  [{ version: { checks: [{ outcome: "warned" }] } }, ["suspect"]],
  [{ version: { checks: [{ outcome: "failed" }], forced: true } }, ["forced"]],
  [{ lookups: [{ missRate: 0.09 }, { missRate: 0.1 }], operator: { state: "stopped" } }, ["stopped", "misses"]],
])("%j is %j", (state, kinds) => {
  expect(kindsWith(state)).toEqual(kinds);
});
