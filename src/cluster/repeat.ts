import type { Log } from "../log.js";
import { messageOf } from "../wording.js";

/**
 * Runs `chore` now and then every `everyMs`, never two at once. A failure is logged once per streak and the
 * chore goes on. Returns the function that stops it.
 */
export function repeat(name: string, everyMs: number, log: Log, chore: () => Promise<unknown>): () => void {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  let failing = false;

  async function turn(): Promise<void> {
    const began = performance.now();
    try {
      await chore();
      failing = false;
    } catch (error) {
      if (!failing && !stopped) log.warn({ cause: messageOf(error) }, `${name} failed; retrying`);
      failing = true;
    }
    if (!stopped) timer = setTimeout(turn, Math.max(0, everyMs - (performance.now() - began)));
  }

  void turn();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}
