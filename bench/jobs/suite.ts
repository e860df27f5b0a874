import { equal } from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { FlowProducer, Queue } from "bullmq";
import { TestProcess } from "../../test/support/process.js";
import type { Api, Stack } from "../../test/support/stack.js";
import { interleave, summarize, timed } from "../measure.js";
import { figure, printTable, withSpread } from "../report.js";
import { startBenchStack } from "../stack.js";
import { printReactions } from "./reaction.js";

const CHUNKS = 10_000;
const PROCESSES = 2;
/** What a user would set for jobs that do nothing, so that the worker never waits for a round trip. */
const TUNED_CONCURRENCY = 100;

export async function jobsSuite(): Promise<void> {
  const stack = await startBenchStack({
    env: { TUTTI_PROCESSES: PROCESSES },
    workers: [new URL("definitions.js", import.meta.url)],
  });
  const peers = [PROCESSES, TUNED_CONCURRENCY].map((concurrency) => new BareFlow(stack, concurrency));
  const [matched, tuned] = peers as [BareFlow, BareFlow];
  try {
    const [api, worker] = await Promise.all([
      stack.startApi(),
      stack.startWorker(),
      ...peers.map((peer) => peer.ready),
    ]);
    const samples = await interleave(
      {
        tutti: () => timeJob(api, CHUNKS),
        small: () => timeJob(api, CHUNKS / 10),
        matched: () => matched.time(CHUNKS),
        tuned: () => tuned.time(CHUNKS),
      },
      { runs: 5 },
    );
    const row = (name: string, own: number[], chunks = CHUNKS) => {
      const { median } = summarize(own);
      const ratio = median / summarize(samples.tutti).median;
      return [
        name,
        figure(chunks),
        withSpread(own, "ms"),
        figure((1000 * chunks) / median),
        `${figure(ratio)}×`,
      ];
    };
    console.log("\n## Jobs");
    printTable(
      "Chunks that do nothing, from the request to the reducer's result",
      ["", "Chunks", "Time", "Chunks a second", "Time against the first row"],
      [
        row(`Tutti through REST, ${PROCESSES} chunk processes`, samples.tutti),
        row("The same", samples.small, CHUNKS / 10),
        row(`Bare BullMQ flow, concurrency ${PROCESSES}`, samples.matched),
        row(`Bare BullMQ flow, concurrency ${TUNED_CONCURRENCY}`, samples.tuned),
      ],
    );
    await printReactions(stack, api, worker);
  } finally {
    await Promise.all(peers.map((peer) => peer.stop()));
    await stack.stop();
  }
}

const sumBelow = (count: number): number => (count * (count - 1)) / 2;

async function timeJob(api: Api, chunks: number): Promise<number> {
  const { ms, value } = await timed(() =>
    api.post("/v1/jobs?waitMs=120000", { type: "no-op", input: chunks }),
  );
  equal(value.body.result, sumBelow(chunks));
  return ms;
}

class BareFlow {
  readonly ready: Promise<unknown>;
  private readonly worker: TestProcess;
  private readonly flows: FlowProducer;
  private readonly queue: Queue;

  constructor({ redis, redisUrl }: Stack, concurrency: number) {
    const name = `bare-${concurrency}`;
    const entry = fileURLToPath(new URL("bare-flow.ts", import.meta.url));
    const command = [process.execPath, "--import=tsx", entry, name, `${concurrency}`];
    this.worker = new TestProcess(name, command, { env: { REDIS_URL: redisUrl } });
    this.ready = this.worker.shows(() => this.worker.stdout.includes("ready"));
    this.flows = new FlowProducer({ connection: redis });
    this.queue = new Queue(name, { connection: redis });
  }

  async time(chunks: number): Promise<number> {
    const queueName = this.queue.name;
    const { ms, value } = await timed(async () => {
      const opts = { removeOnComplete: true };
      const children = Array.from({ length: chunks }, (_, data) => ({
        name: "chunk",
        queueName,
        data,
        opts,
      }));
      const { job } = await this.flows.add({ name: "reducer", queueName, children });
      // Polling is cheaper for the peer than QueueEvents, which would read three events for each chunk.
      while (!(await job.isCompleted())) await sleep(10);
      return (await this.queue.getJob(job.id as string))?.returnvalue;
    });
    equal(value, sumBelow(chunks));
    await this.queue.clean(0, 0, "completed");
    return ms;
  }

  async stop(): Promise<void> {
    await Promise.all([this.worker.destroy(), this.flows.close(), this.queue.close()]);
  }
}
