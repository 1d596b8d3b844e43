import { unicodeEscape } from "@sidestream/base";

const INVISIBLE = /\p{Cf}|(?! )\p{Zs}/gu;
const WITH_MARKS = /\P{M}\p{M}+/gu;

/**
 * Escapes what makes different texts look the same: invisible characters, unusual spaces, and accents that are written
 * apart from their letter.
 */
export function revealed(text: string): string {
  const escaped = (characters: string): string => characters.split("").map(unicodeEscape).join("");
  return text
    .replace(INVISIBLE, escaped)
    .replace(WITH_MARKS, (letter) => (letter === letter.normalize() ? letter : letter.replace(/\p{M}/gu, escaped)));
}
