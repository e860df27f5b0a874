export interface Timer {
  name: string;
  method: string;
  /** Encoded. */
  args: string;
  /** When it fires next, by Redis's clock. */
  at: number;
  everyMs?: number;
  /** The call that set it. With the name and `at`, this identifies one firing. */
  setBy: string;
}

/** What one turn did to a key's timers. Undefined clears. */
export type TimerChanges = Map<string, Timer | undefined>;

/** They are all loaded with the key, and searched in full. Delayed sends have no such limit. */
export const MAX_TIMERS = 1000;

export function earliest(timers: Iterable<Timer>): Timer | undefined {
  let first: Timer | undefined;
  for (const timer of timers) if (!first || timer.at < first.at) first = timer;
  return first;
}

/** The timer once it has fired: gone, or at its next beat that lies in the future. */
export function afterFiring(timer: Timer, now: number): Timer | undefined {
  if (timer.everyMs === undefined) return undefined;
  const beats = Math.floor(Math.max(0, now - timer.at) / timer.everyMs) + 1;
  return { ...timer, at: timer.at + beats * timer.everyMs };
}
