export interface Backoff {
  /** The longest wait after the first failure. It doubles with each further one. */
  initialMs: number;
  maxMs: number;
}

/** The wait after `failures` failures: between half and all of the doubled delay, so that retries spread out. */
export function backoffDelay(
  { initialMs, maxMs }: Backoff,
  failures: number,
  random = Math.random(),
): number {
  const ceiling = Math.min(maxMs, initialMs * 2 ** Math.min(failures - 1, 40));
  return Math.round((ceiling * (1 + random)) / 2);
}
