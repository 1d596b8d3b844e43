import { InvalidArgumentError, Option } from "commander";

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number${range}.`);
  };
}

export function discardUnreadFlag(): Option {
  return new Option(
    "--discard-unread",
    "Give up records that wait for a removed operator, or behind a custom source that is run again",
  );
}

export const JOB_ARGUMENT = "<job> is the job's file or its name";
