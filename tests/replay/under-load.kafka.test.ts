import { partitionsOf } from "../support/deployment";
import { range } from "../support/in-process";
import { consume, produce } from "../support/kafka";
import { until } from "../support/processes";
import { ReplayableJob, stopAll, twoOperators } from "./replayable-job";

const OPERATORS = ["first", "first", "second", "second"];

test.each(["at-least-once", "exactly-once"])(
  "%s: through ten publishes, a rollback, a rejection and kills, each record has one version, in a replay too",
  async (guarantee) => {
    const job = await ReplayableJob.start(twoOperators('toTopic(TOPIC + "-out", { format: text() })'), {
      partitions: 4,
      guarantee,
      env: { SIDESTREAM_KAFKA_TRANSACTION_TIMEOUT_MS: "8000", SIDESTREAM_CACHE_KEEP_VERSIONS: "2" },
    });
    const results = async () =>
      (await consume(`${job.topic}-out`, ["-f", "%p %o %s\\n"])).map((line) => line.split(" "));
    const comesOut = (label) =>
      until(async () => (await consume(`${job.topic}-out`, ["-o", "-50"])).some((line) => line.endsWith(` ${label}`)));
    let pods = OPERATORS.map((name) => job.operator(name));
    await until(() => pods.every((pod) => partitionsOf(pod)?.length === 2));
    const kill = async (index) => {
      await pods[index].kill("SIGKILL");
      pods[index] = job.operator(OPERATORS[index]);
    };

    let sent = 0;
    let isLoading = true;
    const load = (async () => {
      for (; isLoading; sent += 100) await produce(job.topic, range(100, sent), ["-p", String((sent / 100) % 4)]);
    })();
    try {
      await comesOut("v1");
      for (const version of range(10, 2)) {
        expect(await job.publish(`v${version}`, "--no-wait")).toMatchObject({ code: 0 });
        // These kills come while the new version is being taken up.
        if (version % 3 === 0) await kill(version / 3 - 1);
        await comesOut(`v${version}`);
        if (version === 5) expect((await job.publish("bad")).stderr).toContain("a bad label");
      }
      expect(await job.sidestream("artifact rollback", "labels")).toMatchObject({ code: 0 });
      await comesOut("v10");
    } finally {
      isLoading = false;
      await load;
    }
    const untilAllAre = (chosen) =>
      until(async () => {
        const lines = (await results()).filter(chosen);
        return new Set(lines.map(([, , n]) => n)).size === sent && lines;
      });
    await untilAllAre(() => true);
    await stopAll(pods);
    const ran = await results();

    // The pods of the replay have an empty folder, so every old version must come from Kafka.
    await job.resetAndSubmit("--as-it-ran");
    job.sidecar((await job.nodeCache(["--node-cache-listen", "127.0.0.1:0", "--cache-dir", "new"])).url, {
      pod: "new",
    });
    pods = OPERATORS.map((name) => job.operator(name, { pod: "new" }));
    const earlier = new Set(ran.map(([partition, offset]) => `${partition} ${offset}`));
    const replayed = await untilAllAre(([partition, offset]) => !earlier.has(`${partition} ${offset}`));

    const labelOf = new Map(ran.map(([, , n, first]) => [n, first]));
    const unlike = (lines) => lines.filter(([, , n, ...labels]) => labels.some((one) => one !== labelOf.get(n)));
    expect({ ran: unlike(ran).length, replayed: unlike(replayed).length }).toEqual({ ran: 0, replayed: 0 });
    expect(new Set(labelOf.values())).toEqual(new Set(range(11, 1).map((version) => `v${version}`)));
    if (guarantee === "exactly-once") expect([ran.length, replayed.length]).toEqual([sent, sent]);
  },
  300_000,
);
