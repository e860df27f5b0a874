import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import type { Link } from "../../cluster/link.js";
import { isOutage } from "../../redis/outage.js";
import { addressOf } from "../address.js";
import type { Outcome, Send } from "../call.js";
import { cycleError, type World } from "../instance/transaction.js";
import type { Mailboxes } from "../mail/mailboxes.js";
import { requireMethod } from "../mail/methods.js";
import type { Relay } from "../mail/outbox.js";
import { awaitDeadlock } from "./deadlock.js";
import { type BlockingGuard, patientTimer } from "./guard.js";
import type { RedisClock } from "./lease.js";
import type { Ownership } from "./ownership.js";

/** What all the keys of one host share. */
export interface Services {
  link: Link;
  node: string;
  /** This host runs one key at a time, to find out what killed the last (probation.ts). */
  alone: boolean;
  clock: RedisClock;
  guard: BlockingGuard;
  ownership: Ownership;
  mailboxes: Mailboxes;
  relay: Relay;
}

const RETRY_MS = 100;

interface Tenant {
  readonly id: string;
  /** Resolves once the key's earlier turns are committed. */
  flushed(): Promise<boolean>;
  crash(error: unknown): void;
}

/** Follows users' code through its callbacks, so that an uncaught error crashes its own key and not the process. */
export const tenants = new AsyncLocalStorage<Pick<Tenant, "crash">>();

/** A Redis that is full or busy for a moment is not the handler's failure. */
async function throughOutages<Result>(attempt: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!isOutage(error) || signal?.aborted) throw error;
      await sleep(RETRY_MS);
    }
  }
}

/** The cluster, as one key's handlers meet it. */
export class HostedWorld implements World {
  /** How many `ctx.call`s are waiting for their reply. */
  awaitedCalls = 0;

  constructor(
    private readonly services: Services,
    private readonly tenant: Tenant,
  ) {}

  get maxStateBytes(): number {
    return this.services.link.settings.maxStateBytes;
  }

  now(): number {
    return this.services.clock.now();
  }

  after(ms: number, callback: () => void): () => void {
    return patientTimer(ms, callback);
  }

  guard<Result>(timeoutMs: number, code: () => Result | Promise<Result>): Promise<Result> {
    // Code without a timeout must not lift the limit for its neighbours.
    if (!Number.isFinite(timeoutMs)) return tenants.run(this.tenant, async () => code());
    return this.services.guard.run(timeoutMs, () => tenants.run(this.tenant, code));
  }

  beginHandler(): void {
    this.services.guard.allowLongest();
  }

  checkSend({ id, method }: Send): Promise<void> {
    const { catalog } = this.services.link;
    return throughOutages(() => requireMethod(catalog, addressOf(id).type, method, () => {}));
  }

  async call(send: Send, signal: AbortSignal): Promise<Outcome> {
    const { link, mailboxes } = this.services;
    await this.checkSend(send);
    // The callee must not learn of state that a crash could still undo, and may be waiting for one of those replies.
    if (!(await this.tenant.flushed())) throw new Error("The key has left this node.");
    signal.throwIfAborted();

    const answered = new AbortController();
    const end = (): void => answered.abort("ended");
    signal.addEventListener("abort", end);
    this.awaitedCalls++;
    try {
      const waitMs = Number.POSITIVE_INFINITY;
      const ending = await Promise.race([
        throughOutages(
          () => mailboxes.submit(send, { force: true, waitMs, signal: answered.signal }),
          answered.signal,
        ),
        awaitDeadlock(link, mailboxes.replies, this.tenant.id, send, answered.signal),
      ]);
      if (Array.isArray(ending)) throw cycleError(ending);
      if (!ending) throw signal.reason;
      return ending;
    } finally {
      this.awaitedCalls--;
      signal.removeEventListener("abort", end);
      end();
    }
  }
}
