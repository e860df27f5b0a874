import { setTimeout as sleep } from "node:timers/promises";
import type { Slot } from "../../redis/script.js";
import { type Outcome, toEntry } from "../call.js";
import type { StoredState, Turn } from "../instance/instance.js";
import type { TimerChanges } from "../instance/timers.js";
import { script } from "../script.js";
import type { Inbox } from "./inbox.js";
import { monotonicMs } from "./lease.js";
import type { Lock } from "./ownership.js";

/** What a commit says about the owner itself. `commit.lua` explains each. */
export interface Marks {
  started?: boolean;
  proved?: boolean;
  timersProved?: boolean;
  suspect?: string;
}

interface Batch extends Marks {
  replies?: { callId: string; outcome: string }[];
  state?: StoredState;
  sends?: string[];
  timers?: { changes: TimerChanges; nextAt?: number };
}

export interface Committed {
  verdict: "committed";
  now: number;
  lastSequence: number;
  stopAfter?: number;
  mail?: string[];
}

/** Why a commit is refused. */
export type Fence = "lost" | "purged" | "rewound";

const commit = script<
  Omit<Batch, "timers"> & {
    id: string;
    lock: string;
    number: number;
    nextSequence: number;
    lastKnown: number;
    room: number;
    timers?: { set: { name: string; json: string }[]; cleared: string[]; nextAt?: number };
  },
  Committed | { verdict: Fence }
>("commit");

export interface JournalReader {
  committed(reply: Committed, sentAt: number, hasSends: boolean, replies: number): void;
  fenced(verdict: Fence): void;
  failed(error: unknown): void;
}

const RETRY_MS = 100;

/**
 * Commits an owner's turns in order, one commit at a time. Turns that end while a commit is under way go into the
 * next one together, so a busy key pays one round trip for many calls. Each commit also fetches further calls.
 */
export class Journal {
  private open: Batch | undefined;
  /** Resolves with whether all that was recorded so far has been committed. */
  private last: Promise<boolean> = Promise.resolve(true);
  private number = 0;
  private closed = false;

  constructor(
    private readonly where: Slot,
    private readonly lock: Lock,
    private readonly inbox: Inbox,
    private readonly reader: JournalReader,
  ) {}

  record(
    turn: Turn,
    nextTimerAt: () => number | undefined,
    reply?: { callId: string; outcome: Outcome },
  ): void {
    const batch = this.batch();
    if (reply) {
      batch.replies ??= [];
      batch.replies.push({ callId: reply.callId, outcome: JSON.stringify(reply.outcome) });
    }
    if (turn.state) batch.state = turn.state;
    if (turn.sends?.length) batch.sends = (batch.sends ?? []).concat(turn.sends.map(toEntry));
    if (turn.timers?.size) {
      batch.timers = {
        changes: new Map([...(batch.timers?.changes ?? []), ...turn.timers]),
        nextAt: nextTimerAt(),
      };
    }
  }

  /** Without marks this is an empty commit: it checks the lock and fetches calls. */
  mark(marks: Marks = {}): void {
    Object.assign(this.batch(), marks);
  }

  /** False if this owner can no longer commit. */
  flushed(): Promise<boolean> {
    return this.last;
  }

  close(): void {
    this.closed = true;
  }

  private batch(): Batch {
    if (this.open) return this.open;
    const batch: Batch = {};
    this.open = batch;
    // A turn of the event loop later, so that calls that need no I/O join the batch first.
    this.last = this.last.then(
      () =>
        new Promise((resolve) => {
          setImmediate(() => {
            this.open = undefined;
            resolve(this.commit(batch));
          });
        }),
    );
    return batch;
  }

  private async commit(batch: Batch): Promise<boolean> {
    const { timers } = batch;
    const changes = [...(timers?.changes ?? [])];
    // Field by field, because spreading batches of many shapes took a tenth of a busy host's time.
    const args = {
      replies: batch.replies,
      state: batch.state,
      sends: batch.sends,
      started: batch.started,
      suspect: batch.suspect,
      proved: batch.proved,
      timersProved: batch.timersProved,
      id: this.lock.id,
      lock: this.lock.value,
      number: ++this.number,
      nextSequence: this.inbox.nextToFetch,
      lastKnown: this.inbox.lastKnown,
      room: this.inbox.room,
      timers: timers && {
        set: changes
          .filter(([, timer]) => timer)
          .map(([name, timer]) => ({ name, json: JSON.stringify(timer) })),
        cleared: changes.filter(([, timer]) => !timer).map(([name]) => name.toWellFormed()),
        nextAt: timers.nextAt,
      },
    };
    for (let failures = 0; !this.closed; failures++) {
      const sentAt = monotonicMs();
      const reply = await commit(this.where, args).catch((error: unknown) => {
        if (failures === 0) this.reader.failed(error);
      });
      if (reply?.verdict === "committed") {
        this.inbox.accept(args.nextSequence, reply.mail ?? [], reply.lastSequence);
        this.reader.committed(reply, sentAt, batch.sends !== undefined, batch.replies?.length ?? 0);
        return true;
      }
      if (reply) this.reader.fenced(reply.verdict);
      else await sleep(RETRY_MS);
    }
    return false;
  }
}
