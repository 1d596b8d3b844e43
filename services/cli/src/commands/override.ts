import type { Command } from "commander";

export function addOverrideCommand(_artifact: Command): void {}
