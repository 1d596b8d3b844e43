import { EmbeddedLog } from "@sidestream/log";
import { logContract } from "./contracts/log";

describe("the embedded log", () => logContract(async () => new EmbeddedLog()));
