import { stateAndErrorsContract } from "./contracts/state-and-errors";

describe("on the embedded log", () => stateAndErrorsContract(() => ({})));
