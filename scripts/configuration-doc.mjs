// Prints docs/configuration.md from the settings' own declarations. `npm run docs` writes it.
import { SETTINGS } from "@sidestream/config";

const code = (value) => (value === undefined || String(value) === "" ? "" : `\`${value}\``);
const rows = SETTINGS.map(
  ({ path, flag, env, doc, default: value }) =>
    `| ${[code(path), code(flag), code(env), code(value), doc].join(" | ")} |`,
);

console.log(`# Configuration

A flag wins over the environment, which wins over the JSON or YAML file that \`--config\` or \`SIDESTREAM_CONFIG\` names.
In the file, a setting's dots are nesting. An unknown setting, an unknown \`SIDESTREAM_\` variable and a malformed value
are errors. Secrets have no flag, since a process's arguments are public, and are never logged.

\`\`\`yaml
kafka:
  brokers: [kafka-1:9093, kafka-2:9093]
  tls: { enabled: true, caFile: /etc/kafka/ca.pem }
  sasl: { mechanism: scram-sha-512, username: flights } # the password comes from the environment
\`\`\`

| Setting | Flag | Variable | Default | Meaning |
|---|---|---|---|---|
${rows.join("\n")}`);
