import { TuttiError } from "./error.js";

/** Backlog full, and Redis or the API behind a proxy unavailable. */
const TRANSIENT_STATUSES = [429, 502, 503, 504];
const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 2000;

/** Paces the attempts at one request or stream. */
export class Retries {
  private failures = 0;
  private failingSince = 0;

  constructor(
    private readonly forMs: number,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** The API has been heard, so the next failure begins a new outage. */
  reset(): void {
    this.failures = 0;
  }

  /** Resolves when it is time for another attempt. Throws if there is to be none. */
  async after(error: unknown): Promise<void> {
    this.signal?.throwIfAborted();
    if (this.failures++ === 0) this.failingSince = performance.now();
    const leftMs = this.failingSince + this.forMs - performance.now();
    if (!isTransient(error)) throw error;
    const { retryAfterMs = 0 } = error.details as { retryAfterMs?: number };
    if (leftMs <= retryAfterMs) throw error;
    const ceiling = Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** (this.failures - 1));
    await sleep(Math.min(leftMs, retryAfterMs + (ceiling * (1 + Math.random())) / 2), this.signal);
    this.signal?.throwIfAborted();
  }
}

function isTransient(error: unknown): error is TuttiError {
  if (!(error instanceof TuttiError)) return false;
  return error.code === "unreachable" || TRANSIENT_STATUSES.includes(error.status ?? 0);
}

/** Ends early if `signal` aborts. */
function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, ms);
    signal?.addEventListener("abort", wake);
  });
}
