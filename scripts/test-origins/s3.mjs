import { join } from "node:path";
import { installed, run, serve } from "./programs.mjs";

const MOTO_VERSION = "5.2.5";
// moto[server] would bring the dependencies of every other AWS service too.
const PACKAGES = [`moto[s3]==${MOTO_VERSION}`, "flask==3.1.3", "flask-cors==6.0.5"];
const NEED = "The S3 tests need python3 with pip. On Debian or Ubuntu: apt-get install python3 python3-pip";

export async function startS3(scratch) {
  // Some of the packages are compiled for one version of Python.
  const python = run("python3", ["-c", "import sys; print(sys.implementation.cache_tag)"], NEED).trim();
  const folder = installed(`moto-${MOTO_VERSION}-${python}`, (into) => {
    const target = join(into, "packages");
    run("python3", ["-m", "pip", "--version"], NEED);
    run("python3", ["-m", "pip", "install", "--quiet", "--target", target, ...PACKAGES], "pip could not install moto:");
    return target;
  });
  const env = { ...process.env, PYTHONPATH: folder, TMPDIR: scratch, AWS_EC2_METADATA_DISABLED: "true" };
  const args = ["-m", "moto.server", "--host", "127.0.0.1", "--port", "0"];
  return {
    url: await serve("python3", args, { env }, (output) => /(http:\/\/127\.0\.0\.1:[1-9]\d*)\s/.exec(output)?.[1]),
  };
}
