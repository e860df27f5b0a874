import { equal } from "node:assert/strict";
import type { HttpClient } from "../../test/support/http.js";
import { TestProcess } from "../../test/support/process.js";
import { interleave, quantile, timed } from "../measure.js";
import { figure, printTable } from "../report.js";
import { script, type Tutti } from "./contenders.js";

/** A job so small that only the way there and back counts. */
export async function printLatency({ api, stack }: Tutti): Promise<void> {
  const start = (role: string) =>
    new TestProcess(role, [...script("bare-bullmq.ts"), role], { env: { REDIS_URL: stack.redisUrl } });
  const [bareApi, bareWorker] = [start("api"), start("worker")];
  try {
    const bare = stack.client(await bareApi.shows(() => bareApi.stdout.trim()));
    const samples = await interleave(
      { Tutti: () => timeRequest(api, "/v1/jobs?waitMs=5000"), bare: () => timeRequest(bare, "/") },
      { runs: 1000, warmUps: 300 },
    );
    const row = (name: string, own: number[]) => [
      name,
      ...[0.5, 0.99].map((fraction) => `${figure(quantile(own, fraction))} ms`),
      `${figure(quantile(own, 0.5) / quantile(samples.bare, 0.5))}×`,
    ];
    printTable(
      "20!, one request at a time",
      ["", "p50", "p99", "p50 against bare"],
      [row("Tutti", samples.Tutti), row("Bare BullMQ behind Express", samples.bare)],
    );
  } finally {
    await Promise.all([bareApi.destroy(), bareWorker.destroy()]);
  }
}

async function timeRequest(client: Pick<HttpClient, "post">, path: string): Promise<number> {
  const { ms, value } = await timed(() => client.post(path, { type: "factorial", input: { n: 20 } }));
  equal(value.body.result, "2432902008176640000");
  return ms;
}
