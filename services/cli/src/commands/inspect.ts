import type { Command } from "commander";

export function addInspectCommands(_artifact: Command): void {}
