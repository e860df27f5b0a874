import { randomUUID } from "node:crypto";
import type { Job, Worker } from "bullmq";
import { backoffDelay } from "../../cluster/backoff.js";
import type { JobManifest } from "../../cluster/catalog.js";
import type { Link } from "../../cluster/link.js";
import { requirePackage } from "../../packages.js";
import { coalesceWrites } from "../../redis/coalesce.js";
import type { Verdict } from "../attempts.js";
import { type Delivery, delayStamp, lockOptions, queuesOf } from "../queues.js";

const bullmq = requirePackage("bullmq");

/** A BullMQ job whose lock this node holds. */
export interface Claim {
  readonly id: string;
  readonly token: string;
  readonly job: Job<Delivery>;
  /** The lock lasts for a lease from this time at least, by `performance.now()`. */
  lockedAt: number;
}

/** The rest of a lease is for noticing, and for killing the process. */
const TRUSTED_SHARE = 0.85;
/** By this share of a lease the process kills itself, in case its node could not. */
const FINAL_SHARE = 0.95;

/** A node's hold on the queue of one type. It claims by hand, because all types share the node's processes. */
export class Claims {
  readonly held = new Map<string, Claim>();
  private readonly worker: Worker<Delivery>;
  private readonly tokenStem = randomUUID();
  private issued = 0;

  constructor(
    private readonly link: Link,
    readonly manifest: JobManifest,
  ) {
    const queues = queuesOf(link);
    // Only a Queue sets the cap on BullMQ's events.
    queues.of(manifest.name);
    const options = { ...queues.options, ...lockOptions(link) };
    // It never blocks, so it needs no connection of its own.
    this.worker = new bullmq.Worker(manifest.name, null, options, (name, opts) =>
      bullmq.createRedisBackend(name, opts),
    );
    this.worker.on("error", () => {});
  }

  /** Returns the claims of silent nodes to the queue. Called from our loop: BullMQ's rests 5 s on an error. */
  async recoverStalled(): Promise<boolean> {
    return (await this.backend.moveStalledJobsToWait()).length > 0;
  }

  /** Claims up to `count` jobs. Those of a call that fails halfway return to the queue when their locks expire. */
  async take(count: number, ripe?: string): Promise<Claim[]> {
    // BullMQ would promote it by this machine's clock, which may be behind. It fails if another node was first.
    if (ripe) await this.backend.promote(ripe).catch(() => {});
    const lockedAt = performance.now();
    if (count > 1) coalesceWrites(this.link.redis);
    const tokens = Array.from({ length: count }, () => `${this.tokenStem}.${this.issued++}`);
    const jobs = await Promise.all(tokens.map((token) => this.worker.getNextJob(token, { block: false })));
    const claims = jobs.flatMap((job) =>
      job ? { id: job.id as string, token: job.token as string, job, lockedAt } : [],
    );
    for (const claim of claims) this.held.set(claim.token, claim);
    return claims;
  }

  /** Extends every lock. Returns the tokens of those that had expired. */
  async renew(): Promise<string[]> {
    const claims = [...this.held.values()];
    if (claims.length === 0) return [];
    const sentAt = performance.now();
    const ids = claims.map(({ id }) => id);
    const tokens = claims.map(({ token }) => token);
    const failed = await this.worker.extendJobLocks(ids, tokens, this.link.settings.leaseMs);
    // This node may have claimed a stalled job again. The id then comes once for each lost claim, the older first.
    const lost: string[] = [];
    for (const claim of claims) {
      if (claim.id === failed[lost.length]) lost.push(claim.token);
      else claim.lockedAt = sentAt;
    }
    return lost;
  }

  /** Whether the lock is sure to hold for a little longer. Only Redis's check is final; this one stops work in time. */
  isSafe({ lockedAt }: Claim): boolean {
    return performance.now() - lockedAt < this.link.settings.leaseMs * TRUSTED_SHARE;
  }

  /** When a keyed step must be dead, unless its lock is renewed first. */
  deadlineOf({ lockedAt }: Claim): number {
    return lockedAt + this.link.settings.leaseMs * FINAL_SHARE;
  }

  /** Never fails: a job whose move is lost stalls and comes again, and its record then says what to do. */
  async settle({ id, job, token }: Claim, { lapsed, again, failures }: Verdict): Promise<void> {
    try {
      if (lapsed) return;
      if (!again) await job.moveToCompleted(undefined, token, false);
      else if (failures) await this.postpone(id, token, backoffDelay(this.manifest.backoff, failures));
      else await job.moveToWait(token);
    } catch (error) {
      this.link.log.debug({ err: error, delivery: job.id }, "A claim could not be settled");
    } finally {
      this.held.delete(token);
    }
  }

  private async postpone(id: string, token: string, delayMs: number): Promise<void> {
    await this.backend.moveToDelayed(id, await delayStamp(this.link), delayMs, token, { skipAttempt: true });
  }

  private get backend(): ReturnType<Worker["getBackend"]> {
    return this.worker.getBackend();
  }
}
