// The programs of a Kubernetes cluster, each built or fetched once into the tool cache, without a container registry.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached, kubernetesClients, run, unpackDebianPackages } from "../../support/tools";

export const KUBERNETES_VERSION = "1.34.4";
const COMMANDS = ["kube-apiserver", "kube-controller-manager", "kube-scheduler", "kubelet", "kube-proxy"];
/** These are unpacked rather than installed, since installing etcd would also start an etcd server. */
const DEBIAN_PACKAGES = ["etcd-server", "containernetworking-plugins", "catatonit"];

/** Returns the result of `debianPrograms`, and as `path` the folders to put on PATH. */
export async function clusterPrograms() {
  const [kubernetes, debian, clients] = await Promise.all([
    cached(`kubernetes-${KUBERNETES_VERSION}`, buildKubernetes),
    debianPrograms(),
    kubernetesClients(),
  ]);
  return { ...debian, path: [join(kubernetes, "bin"), debian.bin, ...clients] };
}

export async function debianPrograms() {
  const folder = await cached(`debian-${DEBIAN_PACKAGES.join("-")}`, (cwd) =>
    unpackDebianPackages(DEBIAN_PACKAGES, cwd),
  );
  const bin = join(folder, "usr/bin");
  return { bin, networkPlugins: join(folder, "usr/lib/cni"), catatonit: join(bin, "catatonit") };
}

async function buildKubernetes(cwd) {
  if (spawnSync("go", ["version"]).status !== 0) throw new Error("Building Kubernetes needs Go 1.24 or later on PATH.");
  process.stderr.write(`Building Kubernetes ${KUBERNETES_VERSION}, once. It takes about 11 minutes of CPU time.\n`);
  const [, minor, patch] = KUBERNETES_VERSION.split(".");
  const module = `k8s.io/kubernetes@v${KUBERNETES_VERSION}`;
  const go = (...args) => run("go", args, { cwd, env: { CGO_ENABLED: "0", GOWORK: "off" } });
  const { GoMod } = JSON.parse((await go("mod", "download", "-json", module)).stdout);
  // Kubernetes refers to these modules by paths inside its own repository. They are also published, as v0.
  const { Replace } = JSON.parse((await go("mod", "edit", "-json", GoMod)).stdout);
  const replacements = Replace.map(({ Old: { Path } }) => `replace ${Path} => ${Path} v0.${minor}.${patch}`);
  const lines = ["module cluster", "go 1.24.0", `require ${module.replace("@", " ")}`, ...replacements];
  writeFileSync(join(cwd, "go.mod"), `${lines.join("\n")}\n`);
  const stamps = ["k8s.io/component-base/version", "k8s.io/client-go/pkg/version"].flatMap((name) => [
    `-X ${name}.gitVersion=v${KUBERNETES_VERSION}`,
    `-X ${name}.gitMajor=1`,
    `-X ${name}.gitMinor=${minor}`,
  ]);
  await go(
    "build",
    "-mod=mod",
    // Without optimization it builds much sooner, and is fast enough for two nodes.
    "-gcflags=all=-N -l -dwarf=false",
    "-gcflags=std=-dwarf=false",
    `-ldflags=-s -w ${stamps.join(" ")}`,
    "-o=bin/",
    ...COMMANDS.map((name) => `k8s.io/kubernetes/cmd/${name}`),
  );
}
