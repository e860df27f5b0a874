import type { Link } from "../../cluster/link.js";
import { repeat } from "../../cluster/repeat.js";
import { everyPartition, PARTITIONS, slotOf } from "../address.js";
import { script } from "../script.js";
import type { Pool } from "./mailboxes.js";

const prune = script<
  { pools: { name: Pool; maxAgeMs: number; minAgeMs: number; maxBytes: number }[] },
  { more: boolean }
>("prune");

export const PRUNE_EVERY_MS = 1000;
/** However busy a partition is, an outcome stays for long enough to be fetched, and a request to be retried. */
const MIN_RETENTION_MS = { calls: 10_000, idempotent: 60_000 };

/** Deletes one partition's oldest outcomes and idempotency records, by age and by size. */
export async function pruneCalls(link: Link, partition: number): Promise<void> {
  const { settings } = link;
  const pool = (name: Pool, maxAgeMs: number, bytes: number) => ({
    name,
    maxAgeMs,
    minAgeMs: MIN_RETENTION_MS[name],
    maxBytes: bytes / PARTITIONS,
  });
  const pools = [
    pool("calls", settings.callRetentionMs, settings.callRetentionBytes),
    pool("idempotent", settings.idempotencyRetentionMs, settings.idempotencyRetentionBytes),
  ];
  for (let more = true; more; ) ({ more } = await prune(slotOf(link, partition), { pools }));
}

/** For an API node. Pruning is the workers' chore, but a cluster may be scaled to none. Returns what stops it. */
export function pruneWithoutWorkers(link: Link): () => void {
  return repeat("Pruning", PRUNE_EVERY_MS, link.log, async () => {
    if (link.redis.status !== "ready" || (await link.membership.live(PRUNE_EVERY_MS)).length > 0) return;
    await Promise.all(everyPartition().map((partition) => pruneCalls(link, partition)));
  });
}
