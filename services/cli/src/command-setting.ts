import { setMaxListeners } from "node:events";
import { loadConfig, SETTINGS, type Setting } from "@sidestream/config";
import type { ServiceSetting } from "@sidestream/service";
import { createLogger, type Logger, Metrics } from "@sidestream/telemetry";
import { type Command, Option } from "commander";

const INTERRUPTED = 130;

export function addSettings(command: Command): Command {
  command.optionsGroup("Settings:").option("--config <file>", "A JSON or YAML file of settings (SIDESTREAM_CONFIG)");
  for (const setting of SETTINGS) {
    if (setting.flag) command.addOption(optionFor(setting));
  }
  const secrets = SETTINGS.filter(({ secret }) => secret).map(({ env, doc }) => `  ${env}  ${doc}`);
  return command.addHelpText("after", `\nSecrets, from the environment or the file only:\n${secrets.join("\n")}`);
}

/** Reads the settings, and arranges for the command to be told when to stop. */
export async function startCommand(
  command: Command,
  { forPeople = false, fields = {} }: { forPeople?: boolean; fields?: object },
): Promise<ServiceSetting> {
  const options = command.opts();
  const flags = Object.fromEntries(
    SETTINGS.filter(({ flag }) => flag).map((setting) => [setting.path, options[optionFor(setting).attributeName()]]),
  );
  const loaded = await loadConfig({ file: options.config, env: process.env, flags });
  const config =
    forPeople && loaded.log.format === "auto"
      ? { ...loaded, log: { ...loaded.log, format: "pretty" as const } }
      : loaded;
  const logger = createLogger(config.log).child(fields);
  return { config, logger, metrics: new Metrics(), signal: stopSignal(config.shutdownTimeoutMs, logger) };
}

function optionFor({ flag, doc, env, default: value }: Setting): Option {
  const shownDefault = String(value) === "" ? "" : `; default ${value}`;
  return new Option(
    `${flag} ${typeof value === "boolean" ? "[true|false]" : "<value>"}`,
    `${doc} (${env}${shownDefault})`,
  );
}

function stopSignal(timeoutMs: number, logger: Logger): AbortSignal {
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const begin = (): void => {
    if (stop.signal.aborted) return;
    logger.debug("Stopping");
    stop.abort();
    setTimeout(() => {
      logger.error(
        `Not stopped after ${timeoutMs} ms (shutdownTimeoutMs). Uncommitted records will be processed again.`,
      );
      process.exit(1);
    }, timeoutMs);
  };
  let interrupts = 0;
  process.on("SIGINT", () => (++interrupts > 1 ? process.exit(INTERRUPTED) : begin()));
  process.on("SIGTERM", begin);
  process.on("SIGHUP", begin);
  // The services of `run` are stopped this way, which also works when `run` itself is killed.
  if (process.send) process.connected ? process.on("disconnect", begin) : begin();
  return stop.signal;
}
