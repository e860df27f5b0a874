import type { Link } from "../../cluster/link.js";
import type { Pool } from "./pool.js";

const SAMPLE_MS = 50;
const SAMPLES_PER_REPORT = 20;
/** An idle node writes nothing, and its last report runs out. */
const REPORT_LIFE_MS = 1500;

const keyOf = (link: Link, node: string): string => `${link.slots.meta}busy:${node}`;

/** Publishes how many of a node's chunk processes were at work over each second. Returns the function that stops it. */
export function reportBusy(link: Link, node: string, pool: Pool): () => void {
  let samples = 0;
  let sum = 0;
  const timer = setInterval(() => {
    for (const { load } of pool.processes) if (load > 0) sum++;
    if (++samples < SAMPLES_PER_REPORT) return;
    if (sum > 0 && link.redis.status === "ready")
      link.redis.set(keyOf(link, node), sum / samples, "PX", REPORT_LIFE_MS).catch(() => {});
    samples = 0;
    sum = 0;
  }, SAMPLE_MS);
  return () => clearInterval(timer);
}

export async function readBusy(link: Link, node: string): Promise<number> {
  return Number(await link.redis.get(keyOf(link, node)));
}
