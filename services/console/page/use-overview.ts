import { useEffect, useState } from "preact/hooks";
import type { Overview } from "../src/views";
import { ask, TokenNeeded } from "./api";

const POLL_MS = 2_000;
const ANSWER_WITHIN_MS = 8_000;
/** Longer than a poll and its answer can take, so it only passes in a tab that was hidden or a laptop that slept. */
const OLD_AFTER_MS = 12_000;

export interface Polled {
  /** Its `now` keeps running, and its `trouble` includes this page's own trouble in reaching the server. */
  readonly overview: Overview | undefined;
  readonly failure: Error | undefined;
}

/** Polls while the tab is visible, and starts again when `attempt` changes. */
export function useOverview(attempt: number): Polled {
  const [last, setLast] = useState<{ overview: Overview; receivedAt: number }>();
  const [failure, setFailure] = useState<Error>();
  const [, setTick] = useState(0);
  useEffect(() => {
    let isAsking = false;
    let hasEnded = false;
    const poll = async (): Promise<void> => {
      setTick(Date.now());
      if (isAsking || hasEnded || document.hidden) return;
      isAsking = true;
      try {
        const overview = await ask<Overview>("overview", AbortSignal.timeout(ANSWER_WITHIN_MS));
        setLast({ overview, receivedAt: Date.now() });
        setFailure(undefined);
      } catch (error) {
        hasEnded ||= error instanceof TokenNeeded;
        setFailure(error as Error);
      }
      isAsking = false;
    };
    void poll();
    const timer = setInterval(poll, POLL_MS);
    document.addEventListener("visibilitychange", poll);
    return () => {
      hasEnded = true;
      clearInterval(timer);
      document.removeEventListener("visibilitychange", poll);
    };
  }, [attempt]);
  if (!last) return { overview: undefined, failure };
  const { overview, receivedAt } = last;
  const elapsed = Math.max(Date.now() - receivedAt, 0);
  const trouble = failure?.message ?? overview.trouble ?? (elapsed > OLD_AFTER_MS ? "The page is catching up." : null);
  return { overview: { ...overview, now: overview.now + elapsed, trouble }, failure };
}
