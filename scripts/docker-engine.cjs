const { spawnSync } = require("node:child_process");

/** Why the tests in containers cannot run on this machine, or nothing if they can. */
exports.whyNoContainers = function whyNoContainers() {
  if (process.platform !== "linux") return "they make their images with mmdebstrap, which needs Linux";
  const { error, status } = spawnSync("docker", ["version"], { stdio: "ignore", timeout: 30_000 });
  if (error?.code === "ENOENT") return "Docker is not installed";
  return status === 0 ? undefined : 'no Docker engine answers "docker version"';
};
