// The scripts through which a node begins, checks and finishes attempts.
import { script } from "../redis/script.js";
import type { Plan } from "./plan.js";
import type { Standing } from "./priority.js";
import type { Delivery } from "./queues.js";
import type { Ending } from "./record.js";
import type { Outcome, Task } from "./task.js";

type Fence = Pick<Task, "uid" | "step" | "token">;

/** The jobs at the best priority in one type's queue. */
export interface Head {
  type: string;
  priority: number;
  count: number;
  /** The id of the head, if it is still among the delayed jobs although its time has come. */
  ripe?: string;
}

/** What to do with a claim: forget it, have it delivered again, or complete it after any `plan`. */
export interface Verdict {
  lapsed?: true;
  again?: true;
  /** Set if the next delivery must wait for a backoff. */
  failures?: number;
  plan?: Plan;
}

export interface Usage extends Standing {
  uid: string;
  wave: number;
  size: number;
  beforeMs: number;
}

export const peekQueues = script<{ types: string[] }, { heads?: Head[] }>(import.meta.url, "peek-queues");

export const beginAttempts = script<
  { type: string; node: string; pid?: number; claims: (Delivery & { id: string; token: string })[] },
  { starts: (Verdict & { task?: Omit<Task, "type" | "uid" | "token"> })[]; endings?: Ending[] }
>(import.meta.url, "begin-attempts");

export const checkAttempts = script<
  { attempts: (Fence & { progress?: number })[] },
  { obsolete?: { token: string; reason: string }[]; endings?: Ending[] }
>(import.meta.url, "check-attempts");

export const finishAttempts = script<
  { reports: (Fence & { wave: number; root: boolean; ms: number; outcome: Outcome })[] },
  { verdicts: Verdict[]; usage?: Usage[]; endings?: Ending[] }
>(import.meta.url, "finish-attempts");
