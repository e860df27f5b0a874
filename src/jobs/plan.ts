import type { Link } from "../cluster/link.js";
import { addWave, type Wave } from "./waves.js";

/** The mailboxes in which keyed jobs wait for their turn. They are singletons, which jobs may not import. */
export interface Lanes {
  /** Durably appends `turn` to the mailbox of `key`, once however often it is called. */
  enter(key: string, turn: string): Promise<void>;
}

/** What a script could not do itself for a job to go on. The reconciler finds it again if it is not done. */
export type Plan = Wave | { key: string; turn: string };

export function carryOut(link: Link, lanes: Lanes, plan: Plan): Promise<void> {
  if ("turn" in plan) return lanes.enter(plan.key, plan.turn);
  return link.tracer?.within(plan.trace, () => addWave(link, plan)) ?? addWave(link, plan);
}
