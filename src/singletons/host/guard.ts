import { MAX_TIMER_MS } from "../../durations.js";
import { DEFAULT_TIMEOUT_MS } from "../behaviour.js";

/** A timer this late was held up by something that blocked the event loop. */
const LATE_MS = 250;

/**
 * A timer for timeouts. If a neighbour blocked the event loop past the deadline, the work got no fair chance,
 * so it gets its time once more. Returns the function that cancels it.
 */
export function patientTimer(ms: number, callback: () => void): () => void {
  if (ms > MAX_TIMER_MS) return () => {};
  const dueAt = performance.now() + ms;
  let timer = setTimeout(() => {
    if (performance.now() - dueAt < LATE_MS) callback();
    else timer = setTimeout(callback, ms);
  }, ms);
  return () => clearTimeout(timer);
}

/**
 * Keeps the watchdog thread told for how long the event loop may be blocked. Nobody knows whose code is blocking
 * it, so the longest timeout among all the code under way counts.
 */
export class BlockingGuard {
  /** How much code is under way, by its timeout. */
  private readonly running = new Map<number, number>();

  constructor(private readonly allowBlocking: (ms: number) => void) {
    this.allowLongest();
  }

  async run<Result>(timeoutMs: number, code: () => Result | Promise<Result>): Promise<Result> {
    this.running.set(timeoutMs, (this.running.get(timeoutMs) ?? 0) + 1);
    this.allowLongest();
    try {
      return await code();
    } finally {
      const left = (this.running.get(timeoutMs) ?? 1) - 1;
      if (left > 0) this.running.set(timeoutMs, left);
      else this.running.delete(timeoutMs);
      this.allowLongest();
    }
  }

  /** The allowance counts from this call. */
  allowLongest(): void {
    this.allowBlocking(this.running.size > 0 ? Math.max(...this.running.keys()) : DEFAULT_TIMEOUT_MS);
  }
}
