import type { Link } from "../../cluster/link.js";
import { Refusal } from "../../refusal.js";
import { quote } from "../../wording.js";
import { partitionOf, slotOf } from "../address.js";
import { type Outcome, type Send, toEntry } from "../call.js";
import { Offers } from "../offers.js";
import type { Offer } from "../placement.js";
import { script } from "../script.js";
import { Replies } from "./replies.js";

/** Calls whose id can come again are retained for longer than those whose id was drawn at random. */
export type Pool = "calls" | "idempotent";

const enqueue = script<
  {
    id: string;
    callId: string;
    entry: string;
    pool: Pool;
    maxDepth: number;
    fingerprint?: string;
    delayMs?: number;
    waiter?: string;
    force?: boolean;
  },
  | { verdict: "accepted"; offer?: Offer }
  | { verdict: "known"; outcome?: string }
  | { verdict: "failed"; error: string }
  | { verdict: "mismatch" | "full" }
>("enqueue", { replicated: true });

const STORE_AGAIN_MS = 5000;

export interface Submission {
  /** Of the request behind an `Idempotency-Key`. The same call id with another one is a conflict. */
  fingerprint?: string;
  /** The work was accepted before, as part of a commit or a job, and is past refusing. */
  force?: boolean;
  waitMs?: number;
  signal?: AbortSignal;
}

export function idempotencyConflict(): Refusal {
  const message = "This Idempotency-Key was used for another request. Use a new one for each new request.";
  return new Refusal("conflict", "idempotency_conflict", message);
}

/** The way into every singleton: stores calls, gets their keys an owner, and waits for their outcomes. */
export class Mailboxes {
  readonly offers: Offers;
  readonly replies: Replies;

  constructor(private readonly link: Link) {
    this.offers = new Offers(link);
    this.replies = new Replies(link);
  }

  /** Once this has resolved the call is stored. The outcome is undefined if there is none within `waitMs`. */
  async submit(send: Send, submission: Submission): Promise<Outcome | undefined> {
    const { waitMs = 0, signal } = submission;
    const wait = waitMs > 0 ? this.replies.expect(send.callId, waitMs, signal) : undefined;
    const began = performance.now();
    const store = () => this.store(send, submission, wait && this.replies.channel);
    let storing: NodeJS.Timeout | undefined;
    try {
      const known = await store();
      if (known) return known;
      // Should Redis lose the call, a handler that waits for it has nobody to ask again.
      if (wait && submission.force) storing = setInterval(() => store().catch(() => {}), STORE_AGAIN_MS);
      const outcome = await wait?.outcome;
      if (outcome) this.link.meter.time("call", performance.now() - began);
      return outcome;
    } finally {
      clearInterval(storing);
      wait?.settle(undefined);
    }
  }

  /** Undefined while the call is pending. */
  async outcomeOf(callId: string, waitMs: number, signal?: AbortSignal): Promise<Outcome | undefined> {
    const wait = waitMs > 0 ? this.replies.expect(callId, waitMs, signal) : undefined;
    try {
      const { found, outcome } = await this.replies.read(callId, wait !== undefined);
      if (found) return outcome ?? (await wait?.outcome);
    } finally {
      wait?.settle(undefined);
    }
    const message = `There is no call ${quote(callId)}. If there was, its outcome has expired (TUTTI_CALL_RETENTION_MS).`;
    throw new Refusal("not_found", "unknown_call", message);
  }

  /** Returns the outcome of an earlier copy of the call, if there is one. */
  private async store(
    send: Send,
    { fingerprint, force }: Submission,
    waiter?: string,
  ): Promise<Outcome | undefined> {
    const { id, delayMs, ...call } = send;
    const maxDepth = this.link.settings.maxMailboxDepth;
    const reply = await enqueue(slotOf(this.link, partitionOf(id)), {
      id,
      callId: call.callId,
      entry: toEntry(call),
      pool: fingerprint || force ? "idempotent" : "calls",
      maxDepth,
      fingerprint,
      delayMs,
      waiter,
      force,
    });
    switch (reply.verdict) {
      case "accepted":
        if (reply.offer) void this.offers.send([reply.offer]);
        return undefined;
      case "known":
        return reply.outcome && JSON.parse(reply.outcome);
      case "mismatch":
        throw idempotencyConflict();
      case "full": {
        const message = `${quote(id)} has ${maxDepth} calls waiting (TUTTI_MAX_MAILBOX_DEPTH). Try again later.`;
        throw new Refusal("backlog_full", "mailbox_full", message);
      }
      case "failed": {
        const fix = "Start it again with PUT, or clear the failure with DELETE.";
        throw new Refusal(
          "conflict",
          "singleton_failed",
          `${quote(id)} has failed: ${quote(reply.error)}. ${fix}`,
        );
      }
    }
  }
}
