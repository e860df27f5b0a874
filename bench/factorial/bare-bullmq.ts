// The least that a job behind HTTP can cost: BullMQ's add-and-wait behind Express. Run as "api" or as "worker".
import type { AddressInfo } from "node:net";
import { Queue, QueueEvents, Worker } from "bullmq";
import express from "express";
import { Redis } from "ioredis";

const connection = new Redis(process.env.REDIS_URL as string, { maxRetriesPerRequest: null });

function factorial(n: number): bigint {
  return n < 2 ? 1n : BigInt(n) * factorial(n - 1);
}

if (process.argv[2] === "worker") {
  new Worker("bare", async (job) => factorial(job.data.n).toString(), { connection });
} else {
  const queue = new Queue("bare", { connection });
  const events = new QueueEvents("bare", { connection });
  await events.waitUntilReady();
  const app = express().post("/", express.json(), async (request, response) => {
    const job = await queue.add("factorial", request.body.input);
    response.json({ result: await job.waitUntilFinished(events) });
  });
  const server = app.listen(0, "127.0.0.1", () => {
    console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });
}
