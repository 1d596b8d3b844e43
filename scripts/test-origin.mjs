// Runs a real origin on loopback for tests and benchmarks, until it is stopped: `node scripts/test-origin.mjs s3|hdfs`.
// Prints its addresses as one line of JSON once it is ready. The first run installs it in the user's cache folder.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startHdfs } from "./test-origins/hdfs.mjs";
import { startS3 } from "./test-origins/s3.mjs";

const start = new Map([
  ["s3", startS3],
  ["hdfs", startHdfs],
]).get(process.argv[2]);

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(0));
try {
  if (!start) throw new Error("Usage: node scripts/test-origin.mjs s3|hdfs");
  const scratch = mkdtempSync(join(tmpdir(), "sidestream-origin-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  console.log(JSON.stringify(await start(scratch)));
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
