// Releases on a live Kubernetes. Within a describe, each scenario goes on from the one before.
import { join } from "node:path";
import { killLeftovers, succeed, until } from "../support/processes";
import { removeScratch, writeFiles } from "../support/scratch";
import { run } from "../support/tools";
import { Release } from "./support/release";
import { PASSWORD, Surroundings } from "./support/surroundings";

const around = new Surroundings();
const airports = (city) => `iata,city\nOSL,${city}\n`;
const valuesOf = (results, field) => [...new Set(results.map((result) => result[field]))].sort();
const said = async (command) => (await succeed(command)).stdout;

beforeAll(() => around.start(), 1_800_000);
afterEach(killLeftovers);
afterAll(() => around.stop().finally(removeScratch));

function releaseIn(podSecurity, name) {
  const release = new Release(name, around);
  beforeAll(async () => {
    await release.namespace.create(podSecurity);
    await around.serve(release.file, airports("Oslo"));
  });
  afterAll(() => release.namespace.remove());
  return release;
}

describe("under the restricted profile", () => {
  const release = releaseIn("restricted", "trips");
  const { namespace, traffic, jobEnv } = release;
  const podNames = async () => (await release.pods("operator", "node-cache")).map(({ metadata }) => metadata.name);
  const MISSING = `--set jobEnv.AIRPORTS=${around.urlOf("missing.csv")}`;

  test("a first install whose submit fails ends at once, with the cause, and leaves nothing", async () => {
    const { code, stdout } = await release.tryUpgrade(MISSING);
    expect([code, stdout]).toEqual([1, expect.stringMatching(/Cannot read the table "airports".*HTTP 404/)]);
    expect(await around.downloadsOf("missing.csv")).toHaveLength(1);
    expect(await namespace.list("deployments,daemonsets,jobs")).toEqual([]);
  });

  test("it installs, with one download for submit and one for each node", async () => {
    await release.upgrade();
    expect(await said(release.documented("helm test"))).toMatch(/^ready: .*op-locate/m);
    const [caches, operators] = [await release.pods("node-cache"), await release.pods("operator")];
    expect([caches.length, operators.length]).toEqual([2, 4]);
    expect((await around.downloadsOf(release.file)).slice(1).sort()).toEqual(
      caches.map(({ status }) => status.podIP).sort(),
    );
    const { results, repeated } = await traffic.during(() => undefined);
    expect([valuesOf(results, "city"), repeated]).toEqual([["Oslo"], 0]);
  });

  test("status, produce and consume run in its pods", async () => {
    writeFiles(around.project, { "trips.jsonl": '{"id":"typed","origin":"OSL"}\n' });
    await succeed(release.documented("sidestream produce"));
    await until(async () => (await traffic.read("trips-enriched")).some(({ id }) => id === "typed"));
    expect(JSON.parse(await said(release.documented("sidestream consume")))).toMatchObject({ city: "Oslo" });
    expect(await release.status()).toMatchObject({
      operators: [{ state: "running" }, { state: "running" }],
      waiting: [],
    });
  });

  test("an upgrade whose submit fails says why, and the old code keeps running", async () => {
    const before = await podNames();
    release.build = 2;
    const { results } = await traffic.during(async () => {
      expect(await release.tryUpgrade(MISSING)).toMatchObject({ code: 1, stdout: expect.stringContaining("HTTP 404") });
    });
    expect([await podNames(), valuesOf(results, "build")]).toEqual([before, [1]]);
  });

  test("an upgrade under traffic loses nothing, nor does a rollback while the origin is malformed", async () => {
    const { results, repeated } = await traffic.during(async () => {
      await release.upgrade();
      await traffic.untilResult(({ build }) => build === 2);
      await around.serve(release.file, "<html>Down for maintenance</html>\n");
      // Revisions 1 and 3 are the failed ones.
      expect(await said(release.documented("helm rollback", { extra: "2" }))).toContain("This release has run before");
      await release.untilSettled();
      await traffic.untilResult(({ build }) => build === 1);
    });
    release.build = 1;
    expect([valuesOf(results, "city"), repeated]).toEqual([["Oslo"], 0]);
  });

  test("new pods on new node caches start from the copy in Kafka while the origin is malformed", async () => {
    await namespace.kubectl(["delete", "pods", "--selector=app.kubernetes.io/component=node-cache"]);
    await namespace.kubectl(["delete", "pods", "--selector=sidestream/operator=locate"]);
    await release.untilSettled();
    expect((await release.logsOf("node-cache")).match(/Using the copy in Kafka/g)).toHaveLength(2);
    expect(valuesOf((await traffic.during(() => undefined)).results, "city")).toEqual(["Oslo"]);
  });

  test("a publish reaches every pod, with no restart", async () => {
    const before = await podNames();
    const { results } = await traffic.during(async () => {
      await around.serve(release.file, airports("Gardermoen"));
      expect(await said(release.documented("artifact publish"))).toContain("now at version 2");
      for (const pod of before.filter((name) => name.includes("locate")))
        await traffic.untilResult(({ city, locatedBy }) => city === "Gardermoen" && locatedBy === pod);
    });
    expect([await podNames(), valuesOf(results, "city")]).toEqual([before, ["Gardermoen", "Oslo"]]);
  });

  (process.env.CLUSTER_BIN ? test : test.skip)("a node that was cut off repeats nothing when it is back", async () => {
    const network = (command) => run(join(process.env.CLUSTER_BIN, command), [around.spareNode]);
    const cutOff = (await release.pods("operator")).filter(({ spec }) => spec.nodeName === around.spareNode);
    expect(cutOff).toHaveLength(2);
    const isCutOff = ({ locatedBy }) => cutOff.some(({ metadata }) => metadata.name === locatedBy);
    let repeatedBefore;
    const { repeated } = await traffic.during(async () => {
      await traffic.sendSlowFlights();
      await until(async () => (await release.logsOf("operator")).match(/A slow flight is in hand/g)?.length === 2);
      await network("cut-node");
      try {
        // Both partitions flow again only once the other node's pods have taken over.
        const sent = await traffic.sent();
        await until(async () => {
          const done = new Set((await traffic.results()).map(({ id }) => id));
          return sent.every((id) => done.has(id));
        });
        for (const partition of ["0", "1"]) await traffic.untilResult(({ id }) => id.split("-")[2] === partition);
        const ids = (await traffic.results()).map(({ id }) => id);
        // What the pods had written and not committed at the cut, which at-least-once allows.
        repeatedBefore = ids.length - new Set(ids).size;
      } finally {
        await network("mend-node");
      }
      await traffic.untilResult(isCutOff);
    });
    expect(repeated).toBe(repeatedBefore);
    expect(await release.logsOf("operator")).toContain("has not reached its group");
  });

  test("a drained node loses nothing", async () => {
    const { repeated } = await traffic
      .during(async () => {
        await succeed(release.documented("kubectl drain", { NODE: around.spareNode }));
        await release.untilSettled();
      })
      .finally(() => namespace.kubectl(["uncordon", around.spareNode]));
    const nodes = (await release.pods("operator")).map(({ spec }) => spec.nodeName);
    expect([nodes.length, nodes.includes(around.spareNode), repeated]).toEqual([4, false, 0]);
  });

  test("an operator that is renamed under traffic is drained first", async () => {
    const { results, repeated } = await traffic.during(async () => {
      jobEnv.SECOND = "mark";
      expect(await release.upgrade()).toContain("Pausing the job's sources");
    });
    expect([valuesOf(results, "second"), repeated]).toEqual([["mark", "stamp"], 0]);
  });

  describe("an operator that cannot be drained", () => {
    const scale = (operator, count) =>
      succeed(
        release.documented("operators.locate.replicas=0", {
          "operators.locate.replicas=0": `operators.${operator}.replicas=${count}`,
        }),
      );
    const lagOf = async (name) => (await release.status()).operators.find((one) => one.name === name).lag;

    /** Leaves records that wait for it. */
    async function stop(operator) {
      await scale(operator, 0);
      await release.untilSettled();
      await traffic.feedWhile(() => until(async () => (await lagOf(operator)) > 0));
      await until(async () => (await lagOf("locate")) === 0);
    }

    test("makes the upgrade stop before anything changes, with steps that work", async () => {
      await stop("mark");
      const before = await podNames();
      jobEnv.SECOND = "tag";
      const { code, stdout } = await release.tryUpgrade();
      expect([code, await podNames()]).toEqual([1, before]);
      expect(stdout).toMatch(/no operator "mark" any more, but \d+ records still wait.*operators.locate.replicas=0/);
      await scale("locate", "0,operators.mark.replicas=1");
      expect(valuesOf((await traffic.count()).results, "second")).toEqual(["mark"]);
      await release.upgrade();
    });

    test("is given up with discardUnread, which logs how many records that is", async () => {
      await stop("tag");
      jobEnv.SECOND = "stamp";
      const helmSaid = await release.upgrade("--set submit.discardUnread=true");
      expect(helmSaid).toContain(`Discarding ${(await traffic.sent()).length} records in "sidestream.trips.tag.input"`);
    });
  });

  test("a rollback does not repeat what was meant for one upgrade", async () => {
    const { stdout } = await run("helm", ["get", "hooks", release.name], { env: namespace.env });
    const hooks = stdout.split("\n---\n").filter((hook) => hook.includes("kind: Job"));
    expect(hooks.map((hook) => [/helm.sh\/hook: (\S+)/.exec(hook)[1], hook.includes("--discard-unread")])).toEqual([
      ["pre-install,pre-upgrade", true],
      ["pre-rollback", false],
    ]);
  });

  describe("where submit runs beside the pods", () => {
    const LATE = `--set submit.beforePods=false,jobEnv.AIRPORTS=${around.urlOf("late.csv")}`;

    test("status and helm test name the pods that wait for a failed submit", async () => {
      jobEnv.SECOND = "late";
      expect((await release.tryUpgrade(`${LATE} --timeout 5s`)).code).toBe(1);
      jobEnv.SECOND = "stamp";
      const inCache = { "deployment/trips-op-locate -c operator": "daemonset/trips-node-cache", extra: "--json" };
      await until(async () => {
        const { stdout } = await release.documented("sidestream status", inCache).done;
        return /"operator": "late",\s+"host": "trips-op-late-/.test(stdout);
      });
      expect(await release.documented("helm test").done).toMatchObject({
        code: 1,
        stdout: expect.stringMatching(/NOT READY: .*op-late.*its cache sidecar is waiting for/),
      });
    });

    test("its Job does not replace a later release when a retry could succeed", async () => {
      expect((await release.tryUpgrade("--set submit.beforePods=false --wait=false")).code).toBe(0);
      await around.serve("late.csv", airports("Late"));
      await until(
        async () => (await release.logsOf("submit")).includes("has taken its place"),
        "the next retry",
        240_000,
      );
      await namespace.kubectl(["rollout", "status", "deployment/trips-op-locate"]);
      const { results } = await traffic.during(() => undefined);
      expect((await release.status()).operators.map(({ name }) => name)).toEqual(["locate", "stamp"]);
      expect([valuesOf(results, "second"), valuesOf(results, "city")]).toEqual([["stamp"], ["Gardermoen"]]);
    });
  });
});

describe("with hostPath, TLS and SASL from Secrets, and exactly-once", () => {
  const release = releaseIn("privileged", "secured");
  const { namespace, traffic } = release;
  const withSasl = (sasl) => ({
    kafka: { tls: { enabled: true, ca: { existingSecret: "authority" } }, sasl: { existingSecret: "user", ...sasl } },
    nodeCache: { hostPath: "/var/lib/sidestream" },
    settings: { kafka: { transactionTimeoutMs: 10_000 } },
  });

  test("pods have no sidecars, and one that is killed neither loses nor repeats a record", async () => {
    await namespace.secret("authority", { "ca.crt": around.authority });
    await namespace.secret("user", { username: "app", password: PASSWORD, subject: "app" });
    release.brokers = `kafka.brokers=${around.kafkaHost}:9094`;
    release.jobEnv.GUARANTEE = "exactly-once";
    release.values = withSasl({ mechanism: "plain" });
    await release.upgrade();
    const pods = await release.pods("operator");
    expect(pods.map(({ spec }) => spec.initContainers)).toEqual(Array(4).fill(undefined));
    expect(await around.downloadsOf(release.file)).toHaveLength(3);
    const { repeated } = await traffic.during(async () => {
      await namespace.kubectl(["delete", "pod", pods[0].metadata.name, "--force", "--grace-period=0"]);
      await release.untilSettled();
    });
    expect(repeated).toBe(0);
  });

  test("an upgrade under traffic changes to OAUTHBEARER", async () => {
    release.values = withSasl({ mechanism: "oauthbearer", tokenProvider: "./token.mjs" });
    expect((await traffic.during(() => release.upgrade())).repeated).toBe(0);
  });

  test("an uninstall leaves nothing, not even the test's pod", async () => {
    await succeed(release.documented("helm test"));
    await run("helm", ["uninstall", release.name, "--wait"], { env: namespace.env });
    const left = () =>
      namespace.list("all,configmaps,serviceaccounts,secrets", `--selector=app.kubernetes.io/instance=${release.name}`);
    await until(async () => (await left()).length === 0);
    expect(await namespace.list("pods")).toEqual([]);
  });
});

describe("with devKafka", () => {
  const release = releaseIn("restricted", "trial");

  async function expectFlightThrough(id) {
    writeFiles(around.project, { "trial.jsonl": JSON.stringify({ id, origin: "OSL" }) });
    await succeed(release.documented("sidestream produce"));
    const result = await said(release.documented("sidestream consume", { extra: "--follow" }));
    expect(JSON.parse(result)).toMatchObject({ id, city: "Oslo" });
  }

  test("a release installs, and works again after its broker was replaced", async () => {
    release.brokers = `devKafka.enabled=true,devKafka.image=${around.kafkaImage}`;
    release.values = { operators: { locate: { replicas: 1 }, stamp: { replicas: 1 } } };
    expect(await release.upgrade()).toContain("The job and its files can be read");
    await expectFlightThrough("first");

    await release.namespace.kubectl(["delete", "pod", "--selector=app.kubernetes.io/component=kafka"]);
    await succeed(release.documented("--reuse-values --wait --wait-for-jobs"));
    const [broker] = await release.pods("kafka");
    await succeed(release.documented("rollout restart"));
    await release.namespace.kubectl(["rollout", "status", "deployment,daemonset"]);
    await release.untilSettled();
    await expectFlightThrough("second");
    expect((await release.pods("kafka")).map(({ metadata }) => metadata.name)).toEqual([broker.metadata.name]);
  });

  test("the console is turned on with the old values, and shows the job to whoever has its token", async () => {
    await succeed(release.documented("console.enabled=true", { extra: "--set console.resources.requests.cpu=10m" }));
    const token = (await said(release.documented("kubectl get secret"))).trim();
    const url = `http://trial-console.${release.namespace.name}.svc:7420/api/overview`;
    const script = `fetch("${url}", { headers: { authorization: "Bearer " + process.argv[1] } })
      .then(async (answer) => console.log(answer.status, await answer.text()))`;
    const inOperator = ["exec", "deployment/trial-op-locate", "-c", "operator", "--", "node", "--eval", script];
    const ask = async (word) => (await release.namespace.start([...inOperator, word]).done).stdout;
    await until(async () => /^200 .*"airports"/.test(await ask(token)), "the console to show the job");
    expect(await ask("wrong")).toMatch(/^401 /);
  });
});
