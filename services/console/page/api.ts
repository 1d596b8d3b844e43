import { useEffect, useState } from "preact/hooks";
import type { Refusal } from "../src/views";

const TOKEN_ITEM = "sidestream.token";

export class TokenNeeded extends Error {}

/** For a browser that allows no storage. */
let typedToken: string | null = null;

/** The token is never in a cookie, which the browser would also send to every other port of the same host. */
export function keepToken(token: string, isForAllTabs: boolean): void {
  typedToken = token;
  try {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_ITEM);
    (isForAllTabs ? localStorage : sessionStorage).setItem(TOKEN_ITEM, token);
  } catch {
    // The token then lasts until the page is loaded again.
  }
}

function currentToken(): string | null {
  try {
    return typedToken ?? sessionStorage.getItem(TOKEN_ITEM) ?? localStorage.getItem(TOKEN_ITEM);
  } catch {
    return null;
  }
}

/** The path is relative, so that the console also works under a proxy's prefix. */
export async function ask<T>(path: string, signal: AbortSignal): Promise<T> {
  const token = currentToken();
  const headers: HeadersInit = token === null ? {} : { authorization: `Bearer ${token}` };
  const response = await fetch(`api/${path}`, { headers, signal }).catch(() => {
    throw new Error("The console's server does not answer.");
  });
  if (response.status === 401) throw new TokenNeeded(token === null ? "" : "That token is wrong.");
  if (response.ok) return (await response.json()) as T;
  const refusal = (await response.json().catch(() => undefined)) as Refusal | undefined;
  throw new Error(refusal?.error ?? `The console's server answers with the status ${response.status}.`);
}

export type Answer<T> = { readonly value: T } | { readonly error: string };

/**
 * Asks for each path in turn, and again when `attempt` changes. One at a time leaves the browser a connection for the
 * overview. An answer is undefined until it has come.
 */
export function useAnswers<T>(paths: readonly string[], attempt: number): Array<Answer<T> | undefined> {
  const [answers, setAnswers] = useState<ReadonlyMap<string, Answer<T>>>(new Map());
  const idOf = (path: string): string => `${attempt} ${path}`;
  useEffect(() => {
    const left = new AbortController();
    const known = new Map([...answers].filter(([id]) => paths.some((path) => idOf(path) === id)));
    void (async () => {
      for (const path of paths.filter((one) => !known.has(idOf(one)))) {
        const answer = await ask<T>(path, left.signal).then(
          (value) => ({ value }),
          (error: Error) => ({ error: error.message }),
        );
        if (left.signal.aborted) return;
        setAnswers(new Map(known.set(idOf(path), answer)));
      }
    })();
    return () => left.abort();
  }, [paths.map(idOf).join("\n")]);
  return paths.map((path) => answers.get(idOf(path)));
}
