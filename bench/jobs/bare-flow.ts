// A BullMQ worker for flows of no-op chunks, with nothing around it. Its arguments: the queue and the concurrency.
import { Worker } from "bullmq";
import { Redis } from "ioredis";

const [queue, concurrency] = process.argv.slice(2) as [string, string];
const connection = new Redis(process.env.REDIS_URL as string, { maxRetriesPerRequest: null });

const worker = new Worker(
  queue,
  async (job) => {
    if (job.name === "chunk") return job.data;
    return Object.values(await job.getChildrenValues<number>()).reduce((sum, index) => sum + index, 0);
  },
  { connection, concurrency: Number(concurrency) },
);
await worker.waitUntilReady();
console.log("ready");
