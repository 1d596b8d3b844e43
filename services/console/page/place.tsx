// Whatever the user has chosen is in the page's address, so that a pasted link shows the same thing.
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";

export interface Place {
  readonly artifact?: string;
  readonly key?: readonly string[];
  readonly point?: string;
  readonly from?: number;
  readonly to?: number;
}

export function queryOf(values: object): string {
  const pairs = Object.entries(values).flatMap(([name, value]: [string, unknown]) =>
    [value ?? []].flat().map((one) => [name, String(one)]),
  );
  return new URLSearchParams(pairs).toString();
}

function currentPlace(): Place {
  const query = new URLSearchParams(location.search);
  const version = (name: string): number | undefined =>
    /^\d+$/.test(query.get(name) ?? "") ? Number(query.get(name)) : undefined;
  return {
    artifact: query.get("artifact") ?? undefined,
    key: query.has("key") ? query.getAll("key") : undefined,
    point: query.get("point") ?? undefined,
    from: version("from"),
    to: version("to"),
  };
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const follow = (): void => setPlace(currentPlace());
    addEventListener("popstate", follow);
    return () => removeEventListener("popstate", follow);
  }, []);
  return place;
}

function addressOf(place: Place, section: string | undefined): string {
  return `?${queryOf(place)}${section ? `#${section}` : ""}`;
}

export function goTo(place: Place, section: string | undefined): void {
  history.pushState(null, "", addressOf(place, section));
  dispatchEvent(new PopStateEvent("popstate"));
}

/** Moves the keyboard's focus too, as a link to an anchor does. It waits until the section has been drawn. */
export function showSection(id: string): void {
  requestAnimationFrame(() => {
    document.getElementById(id)?.focus({ preventScroll: true });
    document.getElementById(id)?.scrollIntoView();
  });
}

interface LinkProps {
  readonly to: Place;
  readonly section?: string;
  readonly isCurrent?: boolean;
  readonly children: ComponentChildren;
}

export function Link({ to, section, isCurrent, children }: LinkProps): JSX.Element {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    goTo(to, section);
    if (section) showSection(section);
  };
  return (
    <a href={addressOf(to, section)} onClick={follow} aria-current={isCurrent ? "true" : undefined}>
      {children}
    </a>
  );
}
