import { SETTINGS } from "@sidestream/config";
import { parse } from "yaml";
import { environmentOf, expand, namesOf, podOf, render } from "../support/chart";
import { ALL_ON, EVERY_KIND, MINIMAL, planValues, SECURE_KAFKA } from "../support/helm-values";
import { FIRST_RUN_MS, helmCommand } from "../support/tools";

let job;
const renderJob = (...values) => render([job, MINIMAL, ...values]);

beforeAll(async () => {
  [job] = await Promise.all([planValues(EVERY_KIND), helmCommand()]);
}, FIRST_RUN_MS);

describe("odd names and text", () => {
  test("give valid and distinct names to the objects of long and similar releases and operators", async () => {
    const steps = ["node-cache", "submit", "kafka", "123", "no", "1e3", "Zürich", "a".repeat(40), `${"a".repeat(39)}b`];
    const body = steps.map((name) => `env.fromTopic("007").map(String).name(${JSON.stringify(name)}).print();`);
    const odd = await planValues(`env.registerCachedFile("a", "a");\n${body.join("\n")}`, { name: "J_.".repeat(33) });
    const names = ["a.b", "a-b", "123", "true", "r".repeat(53), `${"r".repeat(52)}s`];
    const releases = await Promise.all(
      names.map((release) =>
        render([odd, MINIMAL, ALL_ON, { nodeCache: { token: { existingSecret: "" } }, console: { enabled: false } }], {
          release,
        }),
      ),
    );
    const objects = releases.flatMap((release) => release.objects);
    expect(releases[0].all("Deployment")).toHaveLength(steps.length);
    expect(new Set(objects.map(({ kind, metadata }) => `${kind}/${metadata.name}`)).size).toBe(objects.length);
    // A Service's rule, less the 9 characters that KEDA puts before a name.
    for (const { metadata } of objects) expect(metadata.name).toMatch(/^[a-z]([a-z\d-]{0,52}[a-z\d])$/);
    const labels = [...objects, ...releases.flatMap(({ pods }) => pods)].flatMap(({ metadata }) =>
      Object.values(metadata.labels),
    );
    for (const label of new Set(labels)) expect(label).toMatch(/^[a-z\d]([\w.-]{0,61}[a-z\d])?$/i);
    const operands = releases[0].all("Deployment").map((object) => podOf(object).spec.containers[0].args[2]);
    expect(operands.sort()).toEqual(namesOf(parse(odd).job.operators).sort());
  });

  test("reach the containers as they were written", async () => {
    const file = '-$(HOME) $$ {{ .x }}: "é" #1\u2028.mjs';
    const texts = ["$(SIDESTREAM_CONFIG)", "$$", "no", "010", "", "a: b\n- c\n", "{{ fail 1 }}", `'"\\<&>`, "😀"];
    const variables = Object.fromEntries(texts.map((text, index) => [`TEXT_${index}`, text]));
    const planned = await planValues('env.fromTopic("in").print();', { file, name: "1.10" });
    const release = await render([planned, MINIMAL, { jobEnv: variables, podAnnotations: variables }]);
    for (const pod of [...release.all("Deployment"), ...release.all("Job")].map(podOf)) {
      const env = environmentOf(pod.spec.containers[0], () => ({}));
      expect(env).toMatchObject(variables);
      expect(pod.metadata.annotations).toMatchObject(variables);
      expect(expand(pod.spec.containers[0].args[1], { HOME: "/home" })).toBe(`./${file}`);
    }
    expect(JSON.parse(release.of("ConfigMap", "settings").data["settings.json"]).jobName).toBe("1.10");
  });
});

describe("the chart refuses", () => {
  const scaled = (autoscaling) => ({ operators: { total: { autoscaling: { enabled: true, ...autoscaling } } } });

  test.each(SETTINGS.filter(({ secret }) => secret).map(({ path }) => path))("%s in the ConfigMap", async (path) => {
    const settings = path.split(".").reduceRight((value, key) => ({ [key]: value }), "secret");
    await expect(renderJob({ settings })).rejects.toThrow(/settings\.\S+ is (a secret|for the chart to set)/);
  });

  test("to go without the job's values", async () => {
    await expect(render([MINIMAL])).rejects.toThrow("sidestream plan JOB --helm");
  });

  test.each([
    ["no image tag", { image: { tag: "" } }, "Set image.repository and image.tag"],
    ["a tag that YAML has read as a number", "image: { tag: 1.10 }", /image.tag/],
    ["no brokers", { kafka: { brokers: [] } }, "Set kafka.brokers"],
    ["a broker with no port", { kafka: { brokers: "kafka" } }, /kafka.brokers/],
    ["brokers beside the trial Kafka", { devKafka: { enabled: true } }, "devKafka is a broker of its own"],
    ["more replicas than partitions", { operators: { total: { replicas: 4 } } }, "has a parallelism of 3"],
    ["a minimum above the partitions", scaled({ minReplicas: 4 }), "has a parallelism of 3"],
    ["a minimum above the maximum", scaled({ minReplicas: 3, maxReplicas: 2 }), "is above autoscaling.maxReplicas"],
    ["two replicas of a custom source", { operators: { ticks: { replicas: 2 } } }, "is a custom source"],
    ["an unknown operator", { operators: { totals: { replicas: 1 } } }, /operators.totals .* This job has: .*total/],
    ["a misspelt value", { nodeCache: { sizelimit: "1Gi" } }, "sizelimit"],
    ["OAUTHBEARER with no provider", { kafka: { sasl: { mechanism: "oauthbearer" } } }, "tokenProvider go together"],
    [
      "OAUTHBEARER with KEDA",
      {
        kafka: { sasl: { mechanism: "oauthbearer", tokenProvider: "./token.mjs" } },
        operatorDefaults: { autoscaling: { enabled: true } },
      },
      "KEDA cannot run",
    ],
    ["an unknown alert", { prometheusRule: { enabled: true, disabled: ["Lag"] } }, /names "Lag", but .*SidestreamLag/],
    ["a rise given in percent", { prometheusRule: { misses: { rise: 10 } } }, /misses.rise/],
    ["a time with no unit", { prometheusRule: { lag: { for: "10" } } }, /lag.for/],
    ["a selector in braces", { metricsSelector: '{job="a"}' }, "metricsSelector"],
    ["SASL with no Secret", { kafka: { sasl: { mechanism: "plain" } } }, "go together"],
    ["a TLS Secret with TLS off", { kafka: { tls: { ca: SECURE_KAFKA.kafka.tls.ca } } }, "kafka.tls.enabled is false"],
  ])("%s", async (_, values, message) => {
    await expect(renderJob(values)).rejects.toThrow(message);
  });
});
