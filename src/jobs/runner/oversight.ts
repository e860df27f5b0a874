import type { Link } from "../../cluster/link.js";
import { repeat } from "../../cluster/repeat.js";
import { checkAttempts } from "../attempts.js";
import { queuesOf } from "../queues.js";
import { announce, jobsSlot } from "../record.js";
import type { Claims } from "./claims.js";
import type { Pool } from "./pool.js";

/** How soon a node notices a cancel, and how fresh the progress of its chunks is. */
const CHECK_MS = 200;

/** Watches over a node's running attempts, from a process that users' code never blocks. Returns its stop. */
export function oversee(link: Link, pool: Pool, queues: ReadonlyMap<string, Claims>): () => void {
  const { leaseMs } = link.settings;
  const running = () => [...pool.processes].flatMap((process) => process.running);

  function stop(token: string, reason: string, graceMs?: number): void {
    for (const process of pool.processes) process.stop(token, reason, graceMs);
  }

  async function renew(): Promise<void> {
    const lost = await Promise.all([...queues.values()].map((queue) => queue.renew()));
    for (const token of lost.flat()) stop(token, "This node has lost its claim on the step.");
  }

  async function recover(): Promise<void> {
    for (const [type, queue] of queues) if (await queue.recoverStalled()) queuesOf(link).wake(type);
  }

  async function check(): Promise<void> {
    const attempts = running().map((attempt) => {
      const { task, progress } = attempt;
      attempt.progress = undefined;
      return { uid: task.uid, step: task.step, token: task.token, progress };
    });
    if (attempts.length === 0) return;
    const { obsolete = [], endings } = await checkAttempts(jobsSlot(link), { attempts });
    announce(link, endings);
    for (const { token, reason } of obsolete) stop(token, reason);
  }

  /** Needs no Redis. A step of a keyed job must be dead before its lock expires and the key moves on. */
  async function fence(): Promise<void> {
    for (const process of pool.processes) {
      let deadline = Number.POSITIVE_INFINITY;
      for (const { task } of process.running) {
        const queue = queues.get(task.type) as Claims;
        const claim = task.keyed && queue.held.get(task.token);
        if (!claim) continue;
        if (!queue.isSafe(claim)) process.stop(task.token, "This node cannot reach Redis.", leaseMs / 20);
        deadline = Math.min(deadline, queue.deadlineOf(claim));
      }
      process.dieAt(deadline);
    }
  }

  const stops = [
    repeat("Renewing claims", leaseMs / 4, link.log, renew),
    // Twice as often as BullMQ lets the check run in the cluster, so that no turn is missed by a hair.
    repeat("Recovering stalled steps", leaseMs / 8, link.log, recover),
    repeat("Checking attempts", CHECK_MS, link.log, check),
    repeat("Fencing keyed jobs", leaseMs / 20, link.log, fence),
  ];
  return () => {
    for (const stopChore of stops) stopChore();
  };
}
