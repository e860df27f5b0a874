import { setTimeout as sleep } from "node:timers/promises";
import type { Link } from "../cluster/link.js";
import { script } from "../redis/script.js";
import { watchJob } from "./endings.js";
import { jobsSlot } from "./record.js";
import { addWave, type Wave } from "./waves.js";

const advanceTurn = script<{ uid: string; run: number }, { over?: true; id?: string; plan?: Wave }>(
  import.meta.url,
  "take-turn",
);

/** How often to look while the steps of an ended job are being stopped, which takes a second or so. */
const STOPPING_POLL_MS = 50;

/**
 * Lets a keyed job run, and resolves once it has ended and none of its steps still runs. The owner of the job's
 * key calls this, and so does each later owner, until one sees it through. Rejects if `signal` aborts.
 */
export async function takeTurn(link: Link, turn: string, signal: AbortSignal): Promise<void> {
  const [uid = "", run] = turn.split("/");

  async function advance(): Promise<{ over?: true; id?: string }> {
    signal.throwIfAborted();
    const state = await advanceTurn(jobsSlot(link), { uid, run: Number(run) });
    // If this fails, the reconciler adds the wave.
    if (state.plan) await addWave(link, state.plan).catch(() => {});
    return state;
  }

  let state = await advance();
  if (state.id !== undefined) {
    for await (const _ of watchJob(link, state.id, signal)) {
      state = await advance();
      if (state.id === undefined) break;
    }
  }
  while (!state.over) {
    await sleep(STOPPING_POLL_MS, undefined, { signal });
    state = await advance();
  }
}
