import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Deployment, logged, partitionsOf, scrape } from "../support/deployment";
import { range, sorted } from "../support/in-process";
import { consume, createTopic, produce } from "../support/kafka";
import { startOrigin } from "../support/origin";
import { succeed, until } from "../support/processes";
import { writeFiles } from "../support/scratch";

const REJECTED = "Rejected; the last good version stays in service";

const body = (uri = "data.txt", options = {}, refused = "bad") => `
  class Label extends RichMapFunction {
    open() {
      this.label = fs.readFileSync(this.getRuntimeContext().getDistributedCache().getFile("data"), "utf8");
      if (this.label === "${refused}" || process.env.BROKEN) throw new Error("cannot parse");
    }
    map(n) { return n + " " + this.label; }
  }
  env.registerCachedFile("${uri}", "data", ${JSON.stringify(options)});
  env.fromTopic(TOPIC).map(Label).name("label").print();`;

class Labelling extends Deployment {
  static async submitted(text = body(), partitions = 1) {
    const job = new Labelling(text, { "data.txt": "one" });
    await createTopic(job.topic, partitions);
    await job.submit();
    return job;
  }

  artifact(...args) {
    return this.start(["artifact", args[0], this.name, ...args.slice(1)]);
  }

  async publish(content) {
    writeFiles(this.folder, { "next/data.txt": content });
    return (await succeed(this.artifact("publish", "data", "next/data.txt", "--no-wait"))).stdout;
  }

  async states() {
    return JSON.parse((await succeed(this.artifact("list", "--json"))).stdout).map(
      ({ version, state }) => `${version} ${state}`,
    );
  }

  pod(url, pod = "pod", env = {}) {
    const sidecar = this.sidecar(url, { pod, env });
    return Object.assign(this.operator("label", { pod, env }), { sidecar });
  }

  /** The label that the operator gives a record now. */
  async labelIn(operator) {
    const before = operator.lines.length;
    await produce(this.topic, [0]);
    return (await operator.until(({ lines }) => lines[before])).slice(2);
  }
}

const serves = (operator, version) => operator.until(() => logged(operator, "In service").at(-1)?.version === version);

test("under load on two processes, a publish, a bad publish and a rollback lose no record and need no restart", async () => {
  const job = await Labelling.submitted(body(), 2);
  const { url } = await job.nodeCache();
  const pods = ["a", "b"].map((pod) => job.pod(url, pod, { SIDESTREAM_HTTP_LISTEN: "127.0.0.1:0" }));
  await until(() => pods.every((pod) => partitionsOf(pod)?.length === 1));
  const rebalances = () => pods.map((pod) => logged(pod, "Running").length);
  const before = rebalances();
  let sent = 0;
  let loading = true;
  const load = (async () => {
    for (; loading && sent < 1_000_000; sent += 500)
      await produce(job.topic, range(500, sent), ["-p", String((sent / 500) % 2)]);
  })();
  const allGive = (label) => until(() => pods.every(({ stdout }) => stdout.endsWith(` ${label}\n`)));

  try {
    await allGive("one");
    expect(await job.publish("two")).toContain("now at version 2");
    await allGive("two");
    await job.publish("bad");
    const rejecting = await until(() => pods.find((pod) => logged(pod, REJECTED).length > 0));
    expect(logged(rejecting, REJECTED)).toMatchObject([
      { artifact: "data", version: 3, problem: expect.stringContaining("cannot parse") },
    ]);
    expect(await scrape(rejecting)).toMatchObject({
      'sidestream_artifact_errors_total{operator="label",artifact="data"}': 1,
      'sidestream_artifact_version{operator="label",artifact="data"}': 2,
    });
    await until(async () => (await job.states())[0] === "3 rejected");
    expect((await succeed(job.artifact("rollback", "data"))).stdout).toContain(
      "version 4, with the content of version 1",
    );
    await allGive("one");
  } finally {
    loading = false;
    await load;
  }

  await until(() => pods[0].lines.length + pods[1].lines.length >= sent);
  expect(sorted(pods.flatMap(({ lines }) => lines.map((line) => Number.parseInt(line, 10))))).toEqual(range(sent));
  for (const { lines } of pods) {
    expect(lines.map((line) => line.split(" ")[1]).filter((label, index, all) => label !== all[index - 1])).toEqual([
      "one",
      "two",
      "one",
    ]);
  }
  expect(rebalances()).toEqual(before);
});

test("a pod that starts after a bad publish falls back to the last good version, until a release can read the new one", async () => {
  const job = await Labelling.submitted();
  const { url } = await job.nodeCache();
  const first = job.pod(url);
  expect(await job.labelIn(first)).toBe("one");
  await first.kill();
  await job.publish("bad");
  const later = job.pod(url, "later");
  expect(await job.labelIn(later)).toBe("one");
  expect(await job.states()).toEqual(["2 rejected", "1 current"]);
  await later.kill();

  job.write(body("data.txt", {}, "nothing"));
  await job.submit();
  expect(await job.labelIn(job.pod(url, "upgraded"))).toBe("bad");
});

test("a failure that the last good version meets too is the code's, and condemns no version", async () => {
  const job = await Labelling.submitted();
  const { url } = await job.nodeCache();
  const first = job.pod(url);
  await job.labelIn(first);
  await first.kill();
  await job.publish("two");
  expect(await job.pod(url, "broken", { BROKEN: "1" }).done).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("cannot parse"),
  });
  expect(await job.states()).toEqual(["2 current", "1 kept"]);

  await job.publish("bad");
  const healthy = job.pod(url, "healthy");
  expect(await job.labelIn(healthy)).toBe("two");
  await healthy.kill();
  await job.pod(url, "broken-again", { BROKEN: "1" }).done;
  expect((await job.states())[0]).toBe("3 rejected");
});

test("the last version that an operator accepted outlasts any number that only others did", async () => {
  const job = await Labelling.submitted(`${body()} env.fromTopic(TOPIC).map(String).name("careless").print();`);
  Object.assign(job.env, { SIDESTREAM_CACHE_KEEP_VERSIONS: "2" });
  const careful = job.pod((await job.nodeCache()).url);
  await job.labelIn(careful);
  await careful.kill();
  const careless = job.operator("careless");
  for (const version of [2, 3, 4]) {
    await job.publish(`unchecked ${version}`);
    await serves(careless, version);
  }
  expect(await job.states()).toEqual(["4 current", "3 kept", "1 kept"]);
});

test("publish keeps to a pinned digest, and doesn't guess at a URL whose query the registry lacks", async () => {
  const origin = await startOrigin((_, response) => response.end("any"));
  const pinned = await Labelling.submitted(
    body("data.txt", { sha256: createHash("sha256").update("one").digest("hex") }),
  );
  await expect(pinned.publish("two")).rejects.toThrow("not the registered");
  const queried = await Labelling.submitted(body(`${origin.url}/export?sheet=banned`));
  expect((await queried.artifact("publish", "data").done).stderr).toContain("Give the job's file, or the source");
});

test("an artifact that two releases in a row have not registered is dropped", async () => {
  const job = await Labelling.submitted();
  for (const [name, left] of [
    ["b", 2],
    ["c", 2],
  ]) {
    job.write(body().replaceAll('"data"', `"${name}"`));
    await job.submit();
    expect(await job.states()).toHaveLength(left);
  }
});

test("a submit of the unchanged job undoes neither a publish nor a rollback; a changed source does", async () => {
  const job = await Labelling.submitted();
  await job.publish("two");
  expect((await job.submit()).stderr).toContain('"data" stays at version 2');
  expect(await job.publish("two")).toContain("unchanged, at version 2");

  writeFiles(job.folder, { "data.txt": "three" });
  await succeed(job.start(["artifact", "publish", job.job, "data"]));
  for (const content of [2, 1])
    expect((await succeed(job.artifact("rollback", "data"))).stdout).toContain(`content of version ${content}`);
  expect((await job.artifact("rollback", "data").done).stderr).toContain("no earlier version to go back to");
  await job.submit();
  expect((await job.states())[0]).toBe("5 current");

  writeFiles(job.folder, { "data.txt": "four" });
  await job.submit();
  expect((await succeed(job.artifact("list"))).lines.slice(0, 3)).toEqual([
    expect.stringMatching(/^NAME +VERSION +STATE/),
    expect.stringMatching(/^data +6 +current +4 .* submit /),
    expect.stringMatching(/^data +5 +kept +3 .* rollback to 1 /),
  ]);
});

test("a table is checked before it is published", async () => {
  const job = new Labelling('env.registerTable("t.csv", "t", { key: "id" }); env.fromElements(1).print();', {
    "t.csv": "id,n\n1,a\n",
    "bad.csv": "id,n\n1,a\n1,b\n",
  });
  await job.submit();
  expect(await job.artifact("publish", "t", "bad.csv").done).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/bad\.csv.*line 3/),
  });
  expect((await job.artifact("publish", "typo").done).stderr).toContain('The submitted job registers: "t"');
  expect(await job.states()).toEqual(["1 current"]);
});

test("a version with no copy whose origin was overwritten is never served, and the last good one stays", async () => {
  const origin = await startOrigin((_, response, count) => response.end(count === 1 ? "two" : "2.0"));
  const job = await Labelling.submitted();
  const { url } = await job.nodeCache();
  const running = job.pod(url);
  await serves(running, 1);
  await succeed(job.artifact("publish", "data", `${origin.url}/data.txt`, "--cache-max-copy-bytes", "0"));
  await running.sidecar.until(({ stderr }) => stderr.includes("not the registered"));
  expect(await job.labelIn(running)).toBe("one");
  await running.kill();
  expect(await job.labelIn(job.pod(url, "later"))).toBe("one");
});

test("old versions leave the pod and the blob topic, but not one that an operator still uses", async () => {
  const job = await Labelling.submitted();
  Object.assign(job.env, { SIDESTREAM_CACHE_KEEP_VERSIONS: "2", SIDESTREAM_CACHE_GRACE_MS: "50" });
  const operator = job.pod((await job.nodeCache()).url);
  const inPod = () => readdirSync(join(job.folder, "pod/v1")).filter((name) => /^[\da-f-]+$/.test(name));
  await operator.until(() => partitionsOf(operator));
  const [first] = inPod();
  process.kill(operator.pid, "SIGSTOP");
  for (const content of ["two", "three"]) {
    await job.publish(content);
    await operator.sidecar.until(() => logged(operator.sidecar, "Ready").length === (content === "two" ? 2 : 3));
  }
  await operator.sidecar.until(() => logged(operator.sidecar, "Removed").length === 1);
  expect(inPod()).toEqual(expect.arrayContaining([first]));
  process.kill(operator.pid, "SIGCONT");
  await serves(operator, 3);
  await until(() => inPod().length === 1);

  await job.publish("four");
  expect(await job.states()).toEqual(["4 current", "3 kept"]);
  const sizes = new Map(
    (await consume(`sidestream.${job.name}.blobs`, ["-f", "%k %S\\n"])).map((line) => line.split(" ")),
  );
  expect([...sizes.values()].map((size) => size > 0)).toEqual([false, false, true, true]);
});

test("of several node caches one watches, and another takes over when it stops", async () => {
  const job = await Labelling.submitted(body("data.txt", { watch: 50 }));
  const caches = await Promise.all([0, 1].map(() => job.nodeCache([job.job, "--node-cache-listen", "127.0.0.1:0"])));
  const published = () => caches.map((cache) => logged(cache, "Published").length);
  writeFiles(job.folder, { "data.txt": "two" });
  const watcher = caches[(await until(() => published().includes(1) && published())).indexOf(1)];
  expect(caches.filter((cache) => logged(cache, "Watching").length > 0)).toEqual([watcher]);
  await watcher.kill();
  writeFiles(job.folder, { "data.txt": "three" });
  await until(() => published().every((count) => count === 1));
  expect(await job.states()).toEqual(["3 current", "2 kept", "1 kept"]);
  expect(readdirSync(join(job.folder, "node/v1/sha256")).filter((name) => !name.startsWith("."))).toEqual([]);
});

test("watch works in run, where outputs can carry the versions used", async () => {
  const job = new Deployment("", { "data.txt": "one", "unused.txt": "" });
  writeFiles(job.folder, {
    "job.mjs": `import { StreamEnvironment } from "sidestream";
      const env = new StreamEnvironment({ name: "${job.name}", stampVersions: true });
      env.registerCachedFile("data.txt", "data", { watch: 50 });
      env.registerCachedFile("unused.txt", "unused");
      env.fromTopic("${job.topic}").filter((_, context) => context.getDistributedCache().getFile("data")).rebalance().toTopic("${job.topic}-out");
      export default env;`,
  });
  await createTopic(job.topic, 1);
  const run = job.start(["run", job.job]);
  const stamps = async (count) => {
    await produce(job.topic, [0], ["-H", "sidestream.version.data=0"]);
    return run.until(async () => (await consume(`${job.topic}-out`, ["-f", "%h\\n"]))[count - 1]);
  };
  await run.until(({ stderr }) => stderr.includes("Running"));
  expect(await stamps(1)).toBe("sidestream.version.data=1");
  writeFiles(job.folder, { "data.txt": "two" });
  await run.until(({ stderr }) => stderr.includes('In service artifact="data" version=2'));
  expect(await stamps(2)).toBe("sidestream.version.data=2");
});

test("a node cache can fill one folder for all of a node's operators, with no sidecar", async () => {
  const job = await Labelling.submitted(body(), 2);
  await job.nodeCache(["--node-cache-listen", "127.0.0.1:0", "--share-dir", "shared"], {
    SIDESTREAM_CACHE_GRACE_MS: "50",
  });
  const operators = [0, 1].map(() => job.operator("label", { pod: "shared" }));
  for (const operator of operators) await serves(operator, 1);
  await job.publish("two");
  for (const operator of operators) await serves(operator, 2);
  expect(await until(() => readdirSync(join(job.folder, "shared/v1")).length === 2)).toBe(true);
});

test("a remote table is indexed by the node cache, once for all its pods", async () => {
  const origin = await startOrigin((_, response) => response.end("id;name\n7;seven\n"));
  const job = new Deployment(`const t = env.registerTable("${origin.url}/t.csv", "t", { key: "id" });
    env.fromElements(7).map((id, context) => context.getTable(t).get(id).name).name("look").print();`);
  await job.submit();
  const { url } = await job.nodeCache();
  for (const sidecar of ["pod", "other"].map((pod) => job.sidecar(url, { pod })))
    await sidecar.until(() => logged(sidecar, "Ready").length);
  expect([(await succeed(job.operator("look"))).lines, origin.requests.length]).toEqual([["seven"], 2]);
});
