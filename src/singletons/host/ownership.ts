/**
 * The lease protocol.
 *
 * 1. A host takes a key's redlock, then claims the key with the lock's value, which raises the epoch.
 * 2. Every commit presents that value. Without it nothing is written and nobody is answered (journal.ts).
 * 3. The host's parent process renews all its locks every third of a lease, so a handler that blocks the host's
 *    event loop keeps its key (renewal.ts).
 * 4. The host trusts a lock for three quarters of a lease from the start of its last renewal. Then it aborts its
 *    handlers, well before a successor can have the lock (lease.ts). Safety never depends on that, only on 2.
 * 5. A release is repeated until Redis confirms it, because until then the parent keeps renewing.
 * 6. Redis may lose its last writes and keep the lock. A commit then finds that it does not continue what Redis
 *    has, and the key starts over from that (commit.lua). Keys that commit nothing are audited (audit.ts).
 */
import { setTimeout as sleep } from "node:timers/promises";
import Redlock, { type ExecutionError, ResourceLockedError } from "redlock";
import type { Link } from "../../cluster/link.js";
import type { Slot } from "../../redis/script.js";
import { partitionOf, slotOf } from "../address.js";
import type { Handoff } from "../definition.js";
import type { Offer } from "../placement.js";
import { script } from "../script.js";
import type { Restart, Ruling } from "../supervision.js";

export interface Lock {
  id: string;
  partition: number;
  value: string;
}

/** The fields of a key's record, as Redis holds them. */
export interface KeyRecord {
  epoch: string;
  /** How many calls have left its mailbox. The first that waits has the next sequence number. */
  served: string;
  state?: string;
  version?: string;
  expiresAt?: string;
  alwaysOn?: string;
  args?: string;
  restart?: Restart;
  handoff?: Handoff;
  pin?: string;
  stopAfter?: string;
  crashes?: string;
  strikes?: string;
  timerStrikes?: string;
  suspect?: string;
  movedFrom?: string;
}

export interface Claim {
  verdict: "claimed";
  now: number;
  record: KeyRecord;
  timers?: string[];
  mail?: string[];
}

export interface Claimant {
  /** The host's id, which is also the channel that wakes it. */
  host: string;
  node: string;
  version: number;
  handoff: Handoff;
  maxStrikes?: number;
  room: number;
}

const claim = script<
  Claimant & { id: string; lock: string; leaseMs: number },
  Claim | { verdict: "lost" | "unwanted" | "isolate" }
>("claim", { replicated: ({ verdict }) => verdict === "claimed" });

const release = script<
  { id: string; lock: string; ruling?: Omit<Ruling, "crashes"> & { crashes?: string; alwaysOn?: string } },
  { offer?: Offer }
>("release");

const RETRY_MS = 200;

/** Takes keys and gives them up. */
export class Ownership {
  private readonly redlock: Redlock;

  constructor(private readonly link: Link) {
    // Time spent retrying would be taken off the lock's validity. The reconciler is the retry.
    this.redlock = new Redlock([link.redis], { retryCount: 0 });
  }

  /** Rejects with Redis's error if that is why it failed. Whatever the cause, the key will be offered again. */
  async lock(id: string): Promise<Lock | "busy"> {
    const partition = partitionOf(id);
    const resource = `${this.link.slots.partition(partition)}lock:${id}`;
    try {
      const { value } = await this.redlock.acquire([resource], this.link.settings.leaseMs);
      return { id, partition, value };
    } catch (error) {
      // Redlock throws the same error for both. Only the vote of its one Redis tells them apart.
      const votes = await (error as ExecutionError).attempts?.[0];
      const [cause = error] = votes?.votesAgainst.values() ?? [];
      if (cause instanceof ResourceLockedError) return "busy";
      throw cause;
    }
  }

  claim(lock: Lock, claimant: Claimant): ReturnType<typeof claim> {
    return claim(this.slotOf(lock), {
      ...claimant,
      id: lock.id,
      lock: lock.value,
      leaseMs: this.link.settings.leaseMs,
    });
  }

  /** Resolves with an offer if the key needs another owner. */
  async release(lock: Lock, ruling?: Ruling & Pick<KeyRecord, "alwaysOn">): Promise<Offer | undefined> {
    const stored = ruling && {
      ...ruling,
      error: ruling.error?.toWellFormed(),
      crashes: JSON.stringify(ruling.crashes),
    };
    for (;;) {
      try {
        return (await release(this.slotOf(lock), { id: lock.id, lock: lock.value, ruling: stored })).offer;
      } catch {
        await sleep(RETRY_MS);
      }
    }
  }

  slotOf({ partition }: Lock): Slot {
    return slotOf(this.link, partition);
  }
}
