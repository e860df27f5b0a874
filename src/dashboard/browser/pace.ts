/** A costly query is asked less often: an open page keeps the API waiting about a tenth of the time at most. */
const REST_PER_WORK = 9;
const MAX_REST_MS = 15_000;

/** Returns the function that is told how long each answer took, and says how long to wait before asking again. */
export function pacer(everyMs: number): (tookMs: number) => number {
  let previousMs = 0;
  return (tookMs) => {
    // One slow answer is a hiccup, and no reason to let the page go stale.
    const costMs = Math.min(tookMs, previousMs);
    previousMs = tookMs;
    return Math.max(everyMs, Math.min(MAX_REST_MS, costMs * REST_PER_WORK));
  };
}
