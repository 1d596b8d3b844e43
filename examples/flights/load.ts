// Writes the 20,000 sample flights to the input topic, in Avro.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { StreamEnvironment } from "sidestream";
import { DATA, type Flight, flightFormat, JOB_NAME } from "./flight";

const flights = JSON.parse(readFileSync(join(__dirname, DATA, "flights-20k.json"), "utf8")) as Flight[];

const env = new StreamEnvironment({ name: `${JOB_NAME}-load` });
env.setParallelism(4);
env.fromCollection(flights).toTopic(JOB_NAME, { format: flightFormat });

export default env;
