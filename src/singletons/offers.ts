import type { Queue } from "bullmq";
import type { Link } from "../cluster/link.js";
import { requirePackage } from "../packages.js";
import { connect } from "../redis/connection.js";
import { fingerprint } from "../redis/fingerprint.js";
import { messageOf } from "../wording.js";
import { missingNodes, type Offer, place } from "./placement.js";

const bullmq = requirePackage("bullmq");

/** A draining node stays for longer than this, so that it can pass on what was offered on an old member list. */
export const MEMBERS_MAX_AGE_MS = 100;
/** How many keys a node takes on at once. */
const CONCURRENCY = 128;

/**
 * Offers keys to the nodes that the ring picks, as BullMQ jobs in each node's own queue. An offer is only a hint:
 * the lock decides who owns the key, and the reconciler repeats an offer that came to nothing.
 */
export class Offers {
  private readonly queues = new Map<string, Queue<Offer>>();

  constructor(private readonly link: Link) {}

  /** Resolves with how many of `offers` found a node. Never rejects. */
  async send(offers: readonly Offer[], membersMaxAgeMs = MEMBERS_MAX_AGE_MS): Promise<number> {
    try {
      const members = await this.link.membership.live(membersMaxAgeMs);
      if (missingNodes(members) > 0) return 0;
      const byNode = new Map<string, Offer[]>();
      for (const offer of offers) {
        const node = place(members, offer);
        if (node !== undefined) (byNode.get(node) ?? byNode.set(node, []).get(node))?.push(offer);
      }
      for (const node of this.queues.keys()) if (!members.some(({ name }) => name === node)) this.drop(node);
      await Promise.all([...byNode].map(([node, share]) => this.add(node, share)));
      return [...byNode.values()].flat().length;
    } catch (error) {
      this.link.log.debug({ cause: messageOf(error) }, "Could not offer keys; the reconciler will");
      return 0;
    }
  }

  queueOf(node: string): Queue<Offer> {
    let queue = this.queues.get(node);
    if (!queue) {
      // Without these skips, a queue that is made during an outage stays broken after it.
      const skips = { skipVersionCheck: true, skipWaitingForReady: true, skipMetasUpdate: true };
      queue = new bullmq.Queue<Offer>(queueName(node), {
        ...queueOptions(this.link, node),
        connection: this.link.redis,
        ...skips,
      });
      queue.on("error", () => {});
      this.queues.set(node, queue);
    }
    return queue;
  }

  /** Deletes the queue of a node that is gone. */
  async forget(node: string): Promise<void> {
    await this.queueOf(node).obliterate({ force: true });
    this.drop(node);
  }

  private drop(node: string): void {
    this.queues
      .get(node)
      ?.close()
      .catch(() => {});
    this.queues.delete(node);
  }

  private async add(node: string, offers: Offer[]): Promise<void> {
    // The id makes a repeated offer a no-op while the first is still queued.
    const jobs = offers.map((data) => ({
      name: data.id,
      data,
      opts: { jobId: `key-${fingerprint(data.id)}`, removeOnComplete: true, removeOnFail: true },
    }));
    const [only] = jobs;
    if (only && jobs.length === 1) await this.queueOf(node).add(only.name, only.data, only.opts);
    else await this.queueOf(node).addBulk(jobs);
  }
}

function queueName(node: string): string {
  return `offers.${node}`;
}

function queueOptions({ slots }: Link, node: string): { prefix: string } {
  return { prefix: slots.offers(node).slice(0, -1) };
}

/**
 * Consumes a node's offers. Returns the function that stops. `take` should return at once: while a job is
 * active, its id swallows a new offer for the same key.
 */
export function receiveOffers(link: Link, node: string, take: (offer: Offer) => void): () => void {
  const { leaseMs } = link.settings;
  const connection = connect(link.settings, "patient", link.log);
  const worker = new bullmq.Worker<Offer>(queueName(node), async ({ data }) => take(data), {
    ...queueOptions(link, node),
    connection,
    concurrency: CONCURRENCY,
    lockDuration: leaseMs,
    stalledInterval: Math.ceil(leaseMs / 2),
    runRetryDelay: 250,
    skipVersionCheck: true,
    skipWaitingForReady: true,
  });
  worker.on("error", (error) =>
    link.log.debug({ cause: error.message }, "The queue of offers reported an error"),
  );
  return () => {
    worker.close(true).catch(() => {});
    connection.disconnect();
  };
}
