import type {
  FlowJob,
  FlowProducer,
  JobNode,
  Queue,
  QueueOptions,
  RedisQueueBackend,
  WorkerOptions,
} from "bullmq";
import type { Link } from "../cluster/link.js";
import { requirePackage } from "../packages.js";
import { messageOf } from "../wording.js";

const bullmq = requirePackage("bullmq");

/** What a BullMQ job carries: only which step it delivers. A wave's root has no index. */
export interface Delivery {
  uid: string;
  wave: number;
  index?: number;
}

/** As `rootOf` in record.lua. A chunk is named by its position in the wave, so the front is known without a read. */
export function deliveryId({ uid, wave }: Delivery, position?: number): string {
  return position === undefined ? `${uid}_${wave}` : `${uid}_${wave}_${position}`;
}

/** A type's name starts with a letter or digit, so no type has this queue. */
export const SCHEDULES_QUEUE = "_schedules";

/** One process's handles on the BullMQ queues, one for each job type, all on the link's connection. */
export class Queues {
  readonly options: QueueOptions;
  /** Gets the name of a type when its queue has gained work. */
  readonly channel: string;
  private readonly queues = new Map<string, Queue>();
  private producer: FlowProducer | undefined;

  constructor(private readonly link: Link) {
    this.channel = `${link.slots.jobs}work`;
    this.options = {
      connection: link.redis as QueueOptions["connection"],
      prefix: `${link.slots.jobs}queue`,
      // With both, a handle asks nothing of Redis when it is made, so an outage cannot leave it broken.
      skipVersionCheck: true,
      skipWaitingForReady: true,
      // Nothing in Tutti reads BullMQ's events.
      streams: { events: { maxLen: 100 } },
    };
  }

  of(type: string): Queue {
    let queue = this.queues.get(type);
    if (!queue) {
      // The connection logs its own errors.
      queue = new bullmq.Queue(type, { ...this.options, telemetry: this.link.tracer?.telemetry }).on(
        "error",
        () => {},
      );
      this.queues.set(type, queue);
    }
    return queue;
  }

  async addFlow(flow: FlowJob): Promise<JobNode> {
    this.producer ??= new bullmq.FlowProducer(
      { ...this.options, telemetry: this.link.tracer?.telemetry },
      checkingBackend,
    );
    try {
      return await this.producer.add(flow);
    } catch (error) {
      // Inside a MULTI, ioredis never learns that Redis has lost a script. On a new socket it sends each again.
      if (messageOf(error).startsWith("NOSCRIPT")) this.link.redis.disconnect(true);
      throw error;
    }
  }

  /** A hint to idle nodes. They also look by themselves. */
  wake(type: string): void {
    this.link.redis.publish(this.channel, type).catch(() => {});
  }
}

/** BullMQ checks only the root of a flow, so a chunk that was refused would go unnoticed. */
function checkingBackend(...args: Parameters<typeof bullmq.createRedisBackend>): RedisQueueBackend {
  const backend = bullmq.createRedisBackend(...args);
  const addFlow = backend.addFlow.bind(backend);
  backend.addFlow = async (entries) => {
    const results = await addFlow(entries);
    for (const [error] of results) if (error) throw error;
    return results;
  };
  return backend;
}

const opened = new WeakMap<Link, Queues>();

export function queuesOf(link: Link): Queues {
  if (!opened.has(link)) opened.set(link, new Queues(link));
  return opened.get(link) as Queues;
}

/** Redis's time, for BullMQ to count a delay from. By itself it takes this machine's, which may be hours ahead. */
export async function delayStamp({ redis }: Link): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
}

/** A dead node's claims return within two leases. The records count such losses, so BullMQ never gives up. */
export function lockOptions({ settings }: Link): Partial<WorkerOptions> {
  return {
    lockDuration: settings.leaseMs,
    stalledInterval: Math.ceil(settings.leaseMs / 4),
    maxStalledCount: Number.MAX_SAFE_INTEGER,
  };
}

/** The queue of every job type that has been published, and that of the schedules. */
export async function jobQueues(link: Link): Promise<Queue[]> {
  const types = await link.catalog.jobTypes();
  return [...types.sort(), SCHEDULES_QUEUE].map((name) => queuesOf(link).of(name));
}
