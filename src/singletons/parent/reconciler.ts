import type { Link } from "../../cluster/link.js";
import type { Member } from "../../cluster/membership.js";
import { reapNodes } from "../../cluster/registration.js";
import { repeat } from "../../cluster/repeat.js";
import { everyPartition, slotOf } from "../address.js";
import type { Mailboxes } from "../mail/mailboxes.js";
import { Relay } from "../mail/outbox.js";
import { PRUNE_EVERY_MS, pruneCalls } from "../mail/retention.js";
import type { Offer } from "../placement.js";
import { script } from "../script.js";

const sweep = script<
  { deadHost?: string; nodesChanged?: boolean },
  { offers?: Offer[]; outboxes?: string[]; more: boolean }
>("sweep");

/** Adds at most this to a failover, a backoff or a timer on an idle key. */
const SWEEP_EVERY_MS = 200;

/**
 * Finds keys that need an owner and have none, calls whose wake-up was lost, and sends that were never delivered.
 * The live nodes share the partitions. Overlap does no harm, and a gap lasts only until a dead node's lease ends.
 */
export class Reconciler {
  private readonly relay: Relay;
  private readonly stops: (() => void)[] = [];

  constructor(
    private readonly link: Link,
    private readonly mailboxes: Mailboxes,
    private readonly node: string,
  ) {
    this.relay = new Relay(link, mailboxes);
  }

  start(): void {
    const { link, mailboxes } = this;
    let known: readonly Member[] = [];
    this.stops.push(
      repeat("Reconciling singletons", SWEEP_EVERY_MS, link.log, async () => {
        const members = await link.membership.live();
        const nodesChanged = members !== known;
        await this.sweep(this.shareOf(members), { nodesChanged });
        known = members;
      }),
      repeat("Pruning", PRUNE_EVERY_MS, link.log, async () => {
        const share = this.shareOf(await link.membership.live(PRUNE_EVERY_MS));
        await Promise.all(share.map((partition) => pruneCalls(link, partition)));
        await reapNodes(link, (name) => mailboxes.offers.forget(name));
      }),
    );
  }

  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  /** Frees the keys of a host that is known to be dead, without waiting for its locks to expire. */
  evict(deadHost: string): Promise<void> {
    return this.sweep(everyPartition(), { deadHost });
  }

  private shareOf(members: readonly Member[]): number[] {
    const rank = members.findIndex(({ name }) => name === this.node);
    // A node that is not on the list, as when Redis is too full for its heartbeat, may be the only one working.
    return everyPartition().filter((partition) => rank < 0 || partition % members.length === rank);
  }

  private async sweep(partitions: number[], args: Parameters<typeof sweep>[1]): Promise<void> {
    if (partitions.length === 0) return;
    const replies = await Promise.all(
      partitions.map((partition) => sweep(slotOf(this.link, partition), args)),
    );
    const offers = replies.flatMap((reply) => reply.offers ?? []);
    for (const id of replies.flatMap((reply) => reply.outboxes ?? [])) void this.relay.flush(id);
    if (offers.length > 0) await this.mailboxes.offers.send(offers, 0);
    await this.sweep(
      partitions.filter((_, index) => replies[index]?.more),
      {},
    );
  }
}
