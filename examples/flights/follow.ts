// Prints the enriched flights as they arrive.
import { StreamEnvironment } from "sidestream";
import { JOB_NAME } from "./flight";

const env = new StreamEnvironment({ name: `${JOB_NAME}-follow` });
env.setParallelism(4);
env.fromTopic(`${JOB_NAME}-enriched`).print();

export default env;
