import type { Link } from "../../cluster/link.js";
import { messageOf } from "../../wording.js";
import { partitionOf, slotOf } from "../address.js";
import { fromEntry, type Send } from "../call.js";
import { script } from "../script.js";
import type { Mailboxes } from "./mailboxes.js";

const takeSends = script<{ id: string; delivered: string[] }, { sends?: string[] }>("take-sends", {
  replicated: ({ sends }) => sends !== undefined,
});

/**
 * Carries committed sends from a key's outbox to their mailboxes, which may lie in other slots. Anyone may do so,
 * and twice: a mailbox takes each call id once, and every relay delivers to one target in the outbox's order.
 */
export class Relay {
  /** The keys being relayed, and whether more was committed meanwhile. */
  private readonly running = new Map<string, { again: boolean }>();

  constructor(
    private readonly link: Link,
    private readonly mailboxes: Mailboxes,
  ) {}

  /** Never rejects: what is left stays in the outbox, where the reconciler finds it. */
  async flush(id: string): Promise<void> {
    const running = this.running.get(id);
    if (running) {
      running.again = true;
      return;
    }
    const run = { again: false };
    this.running.set(id, run);
    try {
      let delivered: string[] = [];
      do {
        run.again = false;
        const { sends = [] } = await takeSends(slotOf(this.link, partitionOf(id)), { id, delivered });
        delivered = await this.deliver(sends.map((entry) => fromEntry<Send>(entry)));
      } while (delivered.length > 0 || run.again);
    } catch (error) {
      this.link.log.debug({ singleton: id, cause: messageOf(error) }, "Could not deliver sends; retrying");
    } finally {
      this.running.delete(id);
    }
  }

  private async deliver(sends: Send[]): Promise<string[]> {
    const lastTo = new Map<string, Promise<unknown>>();
    for (const send of sends) {
      const submit = (): Promise<unknown> => this.mailboxes.submit(send, { force: true });
      lastTo.set(send.id, lastTo.get(send.id)?.then(submit) ?? submit());
    }
    await Promise.all(lastTo.values());
    return sends.map(({ callId }) => callId);
  }
}
