// What a counter costs without Tutti. Run as "api" or as "worker".
//
// /by-hand is what people write: a BullMQ job per call, and a redlock around read-modify-write.
// /ceiling is one INCR, which no singleton behind Express can beat.
import type { AddressInfo } from "node:net";
import { Queue, QueueEvents, Worker } from "bullmq";
import express from "express";
import { Redis } from "ioredis";
import Redlock from "redlock";

const connection = new Redis(process.env.REDIS_URL as string, { maxRetriesPerRequest: null });

// Each load gets the setting that suits it: on one key, more workers would only fight for the lock.
const CONCURRENCY = { serial: 1, parallel: 64 };

if (process.argv[2] === "worker") {
  const redlock = new Redlock([connection], { retryCount: -1, retryDelay: 2, retryJitter: 2 });
  const add = async ({ data: { key } }) => {
    const lock = await redlock.acquire([`lock:${key}`], 3000);
    try {
      const count = Number(await connection.get(`count:${key}`)) + 1;
      await connection.set(`count:${key}`, count);
      return count;
    } finally {
      await lock.release();
    }
  };
  for (const [name, concurrency] of Object.entries(CONCURRENCY))
    new Worker(name, add, { connection, concurrency });
} else {
  const app = express().disable("x-powered-by").disable("etag");
  for (const name of Object.keys(CONCURRENCY)) {
    const queue = new Queue(name, { connection }).setMaxListeners(0);
    const events = new QueueEvents(name, { connection }).setMaxListeners(0);
    await events.waitUntilReady();
    app.post(`/by-hand/${name}/:key`, async (request, response) => {
      const job = await queue.add("add", { key: request.params.key }, { removeOnComplete: 1000 });
      response.json({ result: await job.waitUntilFinished(events) });
    });
  }
  app.post("/ceiling/:key", async (request, response) => {
    response.json({ result: await connection.incr(`ceiling:${request.params.key}`) });
  });
  const server = app.listen(0, "127.0.0.1", () => {
    console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });
}
