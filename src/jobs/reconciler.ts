import type { Link } from "../cluster/link.js";
import { repeat } from "../cluster/repeat.js";
import { script } from "../redis/script.js";
import { carryOut, type Lanes, type Plan } from "./plan.js";
import { announce, type Ending, jobsSlot } from "./record.js";
import { withdrawWave } from "./waves.js";

const sweepDue = script<{ limit: number }, { plans?: Plan[]; endings?: Ending[]; more: boolean }>(
  import.meta.url,
  "sweep-due",
);
const leaseLeftovers = script<{ limit: number; forMs: number }, { waves?: string[] }>(
  import.meta.url,
  "lease-leftovers",
);
const expireJobs = script<
  { limit: number; jobMs: number; jobBytes: number; onceMs: number; onceCount: number },
  { more: boolean }
>(import.meta.url, "expire-jobs");

/** Keeps each script to a few milliseconds. */
const LIMIT = 100;
/** How late a delay or a deadline may take effect. */
const SWEEP_MS = 200;
const TIDY_MS = 500;
/** What an idempotency record costs in Redis, with its index entry and an id of the longest kind. */
const ONCE_BYTES = 600;

/**
 * Does what nobody is asked to: delays, deadlines, work whose process died before it reached BullMQ, and
 * retention. Every API and node runs it, and it reads only indexes. Returns the function that stops it.
 */
export function reconcileJobs(
  link: Link,
  lanes: Lanes,
  mayRun: () => boolean | Promise<boolean> = () => true,
): () => void {
  const jobs = jobsSlot(link);
  const { settings, log } = link;
  let stopped = false;

  async function sweep(): Promise<boolean> {
    const { plans = [], endings, more } = await sweepDue(jobs, { limit: LIMIT });
    announce(link, endings);
    await Promise.all(plans.map((plan) => carryOut(link, lanes, plan)));
    return more;
  }

  async function withdraw(): Promise<boolean> {
    const { waves = [] } = await leaseLeftovers(jobs, { limit: LIMIT, forMs: 2000 });
    for (const wave of waves) {
      const [type, root] = wave.split("/") as [string, string];
      if (await withdrawWave(link, type, root)) await jobs.redis.zrem(`${jobs.slot}leftovers`, wave);
    }
    return waves.length === LIMIT;
  }

  async function expire(): Promise<boolean> {
    const { more } = await expireJobs(jobs, {
      limit: LIMIT,
      jobMs: settings.jobRetentionMs,
      jobBytes: settings.jobRetentionBytes,
      onceMs: settings.idempotencyRetentionMs,
      onceCount: Math.floor(settings.idempotencyRetentionBytes / ONCE_BYTES),
    });
    return more;
  }

  const keepUp = (name: string, everyMs: number, chore: () => Promise<boolean>): (() => void) =>
    repeat(name, everyMs, log, async () => {
      for (let more = true; more && !stopped && (await mayRun()); ) more = await chore();
    });
  const stops = [
    keepUp("Checking unfinished jobs", SWEEP_MS, sweep),
    keepUp("Withdrawing the chunks of ended jobs", TIDY_MS, withdraw),
    keepUp("Expiring jobs", TIDY_MS, expire),
  ];
  return () => {
    stopped = true;
    for (const stop of stops) stop();
  };
}
