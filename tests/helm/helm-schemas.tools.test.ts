import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { CHART, containersOf, helm, render } from "../support/chart";
import { ALL_OFF, ALL_ON, DEV_KAFKA, EVERY_KIND, MINIMAL, planValues } from "../support/helm-values";
import { ROOT, startProcess } from "../support/processes";
import { scratchFolder } from "../support/scratch";
import { customResourceTypes, FIRST_RUN_MS, helmCommand, run, validatorPython } from "../support/tools";

const OLDEST_AND_NEWEST = ["1.29", "1.37"];
const CUSTOM_TYPES = {
  "keda.sh/v1alpha1": "@kubernetes-models/keda",
  "monitoring.coreos.com/v1": "@kubernetes-models/prometheus-operator",
};
const VARIANTS = [
  ["the defaults", {}],
  ["every option on", ALL_ON],
  ["every option off", ALL_OFF],
  ["the trial Kafka", DEV_KAFKA],
];

let job, python, types;

beforeAll(async () => {
  [job, python, types] = await Promise.all([
    planValues(EVERY_KIND),
    validatorPython(),
    customResourceTypes(),
    helmCommand(),
  ]);
}, FIRST_RUN_MS);

/** The validator's verdict on each object for each version. It only warns of a kind that it doesn't know. */
async function validate(objects) {
  const versions = OLDEST_AND_NEWEST.flatMap((version) => ["-k", version]);
  const cwd = scratchFolder({ "objects.yaml": objects.map((object) => JSON.stringify(object)).join("\n---\n") });
  const args = ["-m", "kubernetes_validate", "--strict", ...versions, "objects.yaml"];
  return (await startProcess(python, args, { cwd }).done).lines;
}

/** TypeScript refuses an unknown field in a literal, which makes this check a strict one. */
function checkTypes(objects) {
  const lines = objects.map(
    (object, index) =>
      `import type { I${object.kind} as T${index} } from "${CUSTOM_TYPES[object.apiVersion]}/${object.apiVersion}/${object.kind}";
      export const object${index}: T${index} = ${JSON.stringify(object)};`,
  );
  const cwd = scratchFolder({ "objects.mts": lines.join("\n") });
  symlinkSync(join(types, "node_modules"), join(cwd, "node_modules"));
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext"];
  return run(join(ROOT, "node_modules/.bin/tsc"), [...flags, "objects.mts"], { cwd });
}

test("helm lint passes on the bare chart", async () => {
  expect(await helm(["lint", "--strict", CHART])).toContain("0 chart(s) failed");
});

describe.each([...VARIANTS, ["a folder on each node", { nodeCache: { hostPath: "/var/lib/sidestream" } }]])(
  "with %s",
  (_, options) => {
    test("helm lint passes", async () => {
      expect(await helm(["lint", "--strict", CHART], [job, MINIMAL, options])).toContain("0 chart(s) failed");
    });

    test("every built-in object passes strict validation on the oldest and newest Kubernetes", async () => {
      const { objects } = await render([job, MINIMAL, options]);
      const builtIn = objects.filter(({ apiVersion }) => !CUSTOM_TYPES[apiVersion]);
      expect(await validate(builtIn)).toEqual(
        Array(builtIn.length * OLDEST_AND_NEWEST.length).fill(expect.stringMatching(/^INFO .* passed /)),
      );
    });
  },
);

// A hostPath is the one option that the profile rules out.
describe.each(VARIANTS)("with %s", (_, options) => {
  test("every pod meets the restricted Pod Security profile, and mounts only volumes that it has", async () => {
    const { pods } = await render([job, MINIMAL, options]);
    expect(pods.length).toBeGreaterThan(0);
    for (const pod of pods) {
      const { securityContext, volumes = [], ...spec } = pod.spec;
      expect(Object.keys(spec).filter((field) => field.startsWith("host"))).toEqual([]);
      expect(securityContext).toMatchObject({ runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } });
      expect(securityContext.runAsUser).toBeGreaterThan(0);
      expect(
        volumes.filter(({ emptyDir, configMap, secret }) => !(emptyDir?.sizeLimit || configMap || secret)),
      ).toEqual([]);
      for (const { securityContext, ports = [], volumeMounts = [] } of containersOf(pod)) {
        expect(securityContext).toEqual({
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ["ALL"] },
        });
        expect(ports.filter(({ hostPort }) => hostPort)).toEqual([]);
        for (const { name } of volumeMounts) expect(volumes.map((volume) => volume.name)).toContain(name);
      }
    }
  });
});

test("the KEDA and Prometheus objects fit the types of their definitions", async () => {
  const custom = (await render([job, MINIMAL, ALL_ON])).objects.filter(({ apiVersion }) => CUSTOM_TYPES[apiVersion]);
  expect(new Set(custom.map(({ kind }) => kind))).toEqual(
    new Set(["ScaledObject", "TriggerAuthentication", "ServiceMonitor", "PrometheusRule"]),
  );
  await checkTypes(custom);
});

test("both checks refuse a misspelt field", async () => {
  const release = await render([job, MINIMAL, ALL_ON]);
  const misspell = (object, field) => JSON.parse(JSON.stringify(object).replace(`"${field}"`, `"${field}x"`));
  expect(await validate([misspell(release.of("Deployment", "price"), "startupProbe")])).toEqual(
    OLDEST_AND_NEWEST.map(() => expect.stringMatching(/^ERROR .*startupProbex/)),
  );
  await expect(checkTypes([misspell(release.of("ScaledObject", "price"), "minReplicaCount")])).rejects.toThrow(
    "minReplicaCountx",
  );
});
