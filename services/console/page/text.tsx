import type { JSX } from "preact";

/**
 * Characters that draw nothing, pass for a space or reorder their neighbours. Spaces at either end count too, since
 * they are a common reason for a key to miss.
 */
const UNSEEN = /([\p{Cc}\p{Cf}\p{Cs}\p{Default_Ignorable_Code_Point}]|[^\P{Z} ]|^ | $)/u;

/** Shows text that came from a user's data or code, with every character visible and none able to affect the page. */
export function Text({ children }: { readonly children: string }): JSX.Element {
  return (
    <bdi class="text">
      {children.split(UNSEEN).map((part, index) => (index % 2 === 0 ? part : <Unseen char={part} />))}
    </bdi>
  );
}

function Unseen({ char }: { readonly char: string }): JSX.Element {
  const code = `U+${char.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`;
  const names: Record<string, string> = { " ": "space", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
  return (
    <span class="unseen" title={code}>
      {names[char] ?? code}
    </span>
  );
}

/** For the places that take only a string, such as the tab's title. */
export function plainText(text: string): string {
  return text.replace(new RegExp(UNSEEN, "gu"), "\ufffd");
}
