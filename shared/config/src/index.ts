export { type ConfigSources, loadConfig, toEnvironment } from "./load";
export { type Config, type KafkaConfig, SETTINGS, type Setting, type SettingPath } from "./settings";
