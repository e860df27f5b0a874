import type { JobsOptions } from "bullmq";
import type { Link } from "../cluster/link.js";
import { chunkPriority, FRONT_CHUNKS, reducerPriority, type Standing } from "./priority.js";
import { type Delivery, delayStamp, deliveryId, queuesOf } from "./queues.js";

/** A job's outstanding work, for BullMQ to deliver. Adding it twice does no harm. */
export interface Wave extends Standing {
  uid: string;
  type: string;
  wave: number;
  /** Whether the job has been split. If not, the wave is its first step alone. */
  split?: true;
  /** The indexes of the chunks that have no product yet. */
  missing?: string[];
  trace?: string;
}

/** Redis serves nobody else during one addition or removal, and a node renews no lock while it prepares one. */
const BATCH = 250;

/** The record holds all that is worth keeping. */
const FLEETING: JobsOptions = { removeOnComplete: true, removeOnFail: true };

/** Adds a wave as a flow: the missing chunks as the children of the round's reducer. */
export async function addWave(link: Link, wave: Wave): Promise<void> {
  const queues = queuesOf(link);
  const queue = queues.of(wave.type);
  const data: Delivery = { uid: wave.uid, wave: wave.wave };
  const priority = wave.split ? reducerPriority(wave) : chunkPriority(wave, 0);
  const opts = { ...FLEETING, jobId: deliveryId(data), priority };
  const indexes = (wave.missing ?? []).map(Number).sort((a, b) => a - b);
  if (indexes.length === 0) {
    await queue.add(wave.split ? "reducer" : "start", data, opts);
    return queues.wake(wave.type);
  }

  const chunkAt = (position: number, more?: JobsOptions) => ({
    name: "chunk",
    queueName: wave.type,
    data: { ...data, index: indexes[position] },
    opts: {
      ...FLEETING,
      jobId: deliveryId(data, position),
      priority: chunkPriority(wave, position),
      ...more,
    },
  });
  const chunks = (start: number, end: number, more?: JobsOptions) =>
    Array.from({ length: end - start }, (_, offset) => chunkAt(start + offset, more));
  const reducer = { name: "reducer", queueName: wave.type, data, opts };
  if (indexes.length <= BATCH) {
    await queues.addFlow({ ...reducer, children: chunks(0, indexes.length) });
    return queues.wake(wave.type);
  }

  // A large wave goes in batches. Its last chunk goes first, delayed, and holds the reducer back meanwhile. If
  // this process dies, the delay runs out, and the reducer opens a new wave for whatever is missing.
  const last = indexes.length - 1;
  const flow = await queues.addFlow({
    ...reducer,
    children: [chunkAt(last, { delay: link.settings.leaseMs, timestamp: await delayStamp(link) })],
  });
  const parent = { id: opts.jobId, queue: queue.qualifiedName };
  for (let start = 0; start < last; start += BATCH) {
    await queue.addBulk(chunks(start, Math.min(start + BATCH, last), { parent }));
    queues.wake(wave.type);
  }
  // This fails if the delay has run out already.
  await flow.children?.[0]?.job.promote().catch(() => {});
  queues.wake(wave.type);
}

/** Moves the front of a wave back, to the level of the time that its job has used by now. */
export async function demoteWave(link: Link, wave: Wave & { size: number }): Promise<void> {
  const backend = queuesOf(link).of(wave.type).getBackend();
  // A chunk that has ended, or that the wave never had, is an error here.
  await Promise.allSettled([
    backend.changePriority(deliveryId(wave), reducerPriority(wave)),
    ...Array.from({ length: Math.min(FRONT_CHUNKS, wave.size) }, (_, position) =>
      backend.changePriority(deliveryId(wave, position), chunkPriority(wave, position)),
    ),
  ]);
}

/** Removes what is left in BullMQ of an ended job's wave. False if a node still holds some of it. */
export async function withdrawWave(link: Link, type: string, root: string): Promise<boolean> {
  const queue = queuesOf(link).of(type);
  let cursor = "0";
  do {
    const [next, keys] = await link.redis.sscan(`${queue.toKey(root)}:dependencies`, cursor, "COUNT", BATCH);
    await Promise.all(keys.map((key) => queue.remove(key.slice(queue.toKey("").length))));
    cursor = next;
  } while (cursor !== "0");
  return (await queue.remove(root)) === 1;
}
