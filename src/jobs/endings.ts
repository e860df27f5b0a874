import type { Link } from "../cluster/link.js";
import { changes } from "../redis/changes.js";
import type { Listener } from "../redis/subscriber.js";

/** Tells the waiters of one process that their jobs have ended, over one subscription that stays open. */
class Endings {
  private readonly waiters = new Map<string, Set<Listener>>();

  constructor(link: Link) {
    link.subscriber.listen(`${link.slots.jobs}ended`, {
      message: (id) => {
        for (const waiter of this.waiters.get(id) ?? []) waiter.message(id);
      },
      resync: () => {
        for (const waiters of this.waiters.values()) for (const waiter of waiters) waiter.resync?.();
      },
    });
  }

  listen(id: string, waiter: Listener): () => void {
    const waiters = this.waiters.get(id) ?? new Set();
    this.waiters.set(id, waiters.add(waiter));
    return () => {
      if (waiters.delete(waiter) && waiters.size === 0) this.waiters.delete(id);
    };
  }
}

const opened = new WeakMap<Link, Endings>();

/** Yields at once, when the job may have ended, and at least every `pollMs`, until `signal` aborts. */
export function watchJob(link: Link, id: string, signal: AbortSignal, pollMs?: number): AsyncGenerator<void> {
  if (!opened.has(link)) opened.set(link, new Endings(link));
  return changes(opened.get(link) as Endings, id, signal, pollMs);
}
