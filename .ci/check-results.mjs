// Fails unless jest's results show that the tests in containers ran, which `npm test` leaves out where it cannot run them.
import { readFileSync } from "node:fs";

const { testResults } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const tests = testResults
  .filter(({ name }) => name.includes("/tests/containers/"))
  .flatMap(({ assertionResults }) => assertionResults);
const passed = tests.filter(({ status }) => status === "passed").length;
if (passed === 0 || passed < tests.length) {
  console.error(`The tests in tests/containers must all run and pass here, but ${passed} of ${tests.length} did.`);
  process.exit(1);
}
console.log(`${passed} tests ran in containers.`);
