// One trial of an Avro enrichment on the embedded log, for benchmarks that compare a job with a feature and without it.
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

const [RECORDS, WARM_UP] = [600_000, 200_000];
const SCHEMAS = fileURLToPath(new URL("enrich/schemas", import.meta.url));

export const load = (module) => createRequire(import.meta.url)(`../dist/${module}`);

/** Runs the calling script again with `args`, and returns the number that it prints. */
export const inNewProcess = (...args) =>
  Number(execFileSync(process.execPath, [process.argv[1], ...args], { encoding: "utf8" }));

/** `setUp(env)` returns the function that enriches an order. The orders name the customers "customer-0" to 999. */
export async function recordsPerCpuSecond(
  setUp,
  { settings = {}, prepare = undefined, options = {}, shuffles = false } = {},
) {
  const { avro, StreamEnvironment } = load("sdk");
  const [input, output] = ["order", "enriched-order"].map((name) => avro(`${name}.avsc`));
  const env = new StreamEnvironment({ name: "enrichment", ...options });
  const enrich = setUp(env);
  const cpuAt = [];
  let count = 0;
  const orders = env.fromTopic("orders", { format: input, bounded: true });
  (shuffles ? orders.rebalance() : orders)
    .map((order, context) => {
      count += 1;
      if (count === WARM_UP || count === RECORDS) cpuAt.push(process.cpuUsage());
      return enrich(order, context);
    })
    .toTopic("enriched", { format: output });

  const config = await load("config").loadConfig({ env: {}, flags: { "log.level": "error", ...settings } });
  const log = new (load("log").EmbeddedLog)();
  await prepare?.(log);
  await fill(log, input.createCodec({ baseDir: SCHEMAS, topic: "orders", config }));
  // Results are dropped, because the embedded log takes longer to store one than the job takes to make it.
  const append = log.append.bind(log);
  log.append = (appends) => append(appends.filter(({ topic }) => topic !== "enriched"));
  const { graphOf, planJob } = load("api");
  const deps = {
    plan: planJob(graphOf(env), SCHEMAS),
    log,
    config,
    logger: load("telemetry").createLogger(config.log),
  };
  await load("runtime").runInProcess(deps, new AbortController().signal);
  const [start, end] = cpuAt.map(({ user, system }) => (user + system) / 1e6);
  return (RECORDS - WARM_UP) / (end - start);
}

async function fill(log, codec) {
  const values = Array.from({ length: 1_000 }, (_, id) =>
    codec.encode({
      orderId: `order-${id}`,
      customerId: `customer-${id}`,
      product: "kettle",
      quantity: id % 5,
      price: id / 4,
      currency: "EUR",
      placedAt: 1_700_000_000_000 + id,
      address: `${id} Harbour Street`,
    }),
  );
  await log.ensureTopic({ name: "orders", partitions: 1, keep: "default" });
  const records = values.map((value) => ({ key: null, value, headers: [] }));
  for (let count = 0; count < RECORDS; count += records.length)
    await log.append([{ topic: "orders", partition: 0, records }]);
}
