export { KafkaLog } from "./kafka-log";
