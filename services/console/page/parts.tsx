// The small pieces that several sections are made of.
import type { ComponentChildren, JSX } from "preact";
import type { Cell, OperatorView, VersionView } from "../src/views";
import { Text } from "./text";

export type Tone = "good" | "warning" | "error" | "plain";

interface WithChildren {
  readonly children: ComponentChildren;
}

export function Badge({ tone, children }: WithChildren & { readonly tone: Tone }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

const STATES: Record<OperatorView["state"] | VersionView["state"], readonly [words: string, tone: Tone]> = {
  running: ["running", "good"],
  rebalancing: ["rebalancing", "warning"],
  stopped: ["stopped", "error"],
  finished: ["finished", "plain"],
  unfinished: ["unfinished", "plain"],
  current: ["current", "good"],
  kept: ["kept", "plain"],
  rejected: ["rejected", "error"],
  held: ["held back", "warning"],
};

export function State({ of }: { readonly of: keyof typeof STATES }): JSX.Element {
  const [words, tone] = STATES[of];
  return <Badge tone={tone}>{words}</Badge>;
}

export function Section(props: WithChildren & { readonly id: string; readonly title: string }): JSX.Element {
  return (
    <section id={props.id} tabIndex={-1} aria-label={props.title}>
      <h2>{props.title}</h2>
      {props.children}
    </section>
  );
}

/** Scrolls sideways if its content is too wide. It takes the focus, so that the arrow keys can scroll it. */
export function Scroller({ label, children }: WithChildren & { readonly label: string }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: not every browser lets the keyboard reach a scrolling box.
    <section class="scroller" tabIndex={0} aria-label={label}>
      {children}
    </section>
  );
}

interface TableProps extends WithChildren {
  readonly label: string;
  /** The page's own headings. One that starts with "#" is over numbers. */
  readonly headings: readonly string[];
  /** Headings that are users' column names. */
  readonly columns?: readonly string[];
}

export function Table({ label, headings, columns = [], children }: TableProps): JSX.Element {
  return (
    <Scroller label={label}>
      <table>
        <thead>
          <tr>
            {headings.map((heading) => (
              <th key={heading} scope="col" class={heading.startsWith("#") ? "number" : undefined}>
                {heading.replace(/^#/, "")}
              </th>
            ))}
            {columns.map((column) => (
              <th key={`column ${column}`} scope="col" class="column">
                <Text>{column}</Text>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </Scroller>
  );
}

export function Value({ cell }: { readonly cell: Cell | undefined }): JSX.Element {
  if (!cell || cell.text === "") return <i class="quiet">{cell ? "empty" : "absent"}</i>;
  return (
    <span class={cell.isText ? "value" : "value typed"}>
      <Text>{cell.text}</Text>
    </span>
  );
}

export function Failure({ children }: { readonly children: string }): JSX.Element {
  return (
    <span class="failure" role="alert">
      <Text>{children}</Text>
    </span>
  );
}
