import { fileURLToPath } from "node:url";
import { TestProcess } from "../../test/support/process.js";
import type { Stack } from "../../test/support/stack.js";
import { interleave, quantile, summarize } from "../measure.js";
import { figure, printTable, withSpread } from "../report.js";
import { startBenchStack } from "../stack.js";
import { Counters, forMs, type Measured } from "./load.js";

const RUNS = 5;
const RUN_MS = 2000;

const LOADS = [
  { name: "1 connection", connections: 1, keys: 1 },
  { name: "64 connections, one key", connections: 64, keys: 1 },
  { name: "64 connections, 1,000 keys", connections: 64, keys: 1000 },
];

const rates = (runs: Measured[]): number[] => runs.map(({ perSecond }) => perSecond);
const latency = (runs: Measured[], fraction: number): number =>
  quantile(
    runs.flatMap((run) => run.latenciesMs),
    fraction,
  );

async function costInRedis({ redis }: Stack, load: () => Promise<Measured>): Promise<string[]> {
  async function read(): Promise<number[]> {
    const info = await redis.info("everything");
    const field = (pattern: string) => Number(new RegExp(`^${pattern}([\\d.]+)`, "m").exec(info)?.[1]);
    const scripts = field("cmdstat_evalsha:calls=");
    const seconds = field("used_cpu_user_main_thread:") + field("used_cpu_sys_main_thread:");
    return [scripts, field("total_commands_processed:") - scripts, 1e6 * seconds];
  }
  const [before, { latenciesMs }, after] = [await read(), await load(), await read()];
  const [scripts, commands, micros] = after.map((value, index) =>
    figure((value - before[index]) / latenciesMs.length),
  );
  return [scripts, commands, `${micros} µs`];
}

/** `counter` adds through REST, beside the same by hand and beside a bare INCR. */
export async function callsSuite(): Promise<void> {
  const stack = await startBenchStack();
  const command = [process.execPath, "--import=tsx", fileURLToPath(new URL("peers.ts", import.meta.url))];
  const start = (role: string) =>
    new TestProcess(role, [...command, role], { env: { REDIS_URL: stack.redisUrl } });
  const [peerApi, peerWorker] = [start("api"), start("worker")];
  try {
    const [api] = await Promise.all([stack.startApi(), stack.startWorker()]);
    const peerUrl = await peerApi.shows(() => peerApi.stdout.trim());
    const tutti = new Counters(api.url, (key) => `/v1/singletons/counter/${key}/call/add`);
    const byHand = (queue: string) => new Counters(peerUrl, (key) => `/by-hand/${queue}/${key}`);

    const [rows, costs]: string[][][] = [[], []];
    for (const [number, { name, connections, keys }] of LOADS.entries()) {
      const load = (counters: Counters) => () =>
        counters.add(connections, (index) => `${number}-${index % keys}`, forMs(RUN_MS));
      const runs = await interleave(
        {
          Tutti: load(tutti),
          "By hand": load(byHand(keys === 1 ? "serial" : "parallel")),
          Ceiling: load(new Counters(peerUrl, (key) => `/ceiling/${key}`)),
        },
        { runs: RUNS, warmUps: 2 },
      );
      costs.push([name, ...(await costInRedis(stack, load(tutti)))]);
      const against = (own: Measured[], other: Measured[]) =>
        summarize(rates(own)).median / summarize(rates(other)).median;
      for (const [contender, own] of Object.entries(runs)) {
        rows.push([
          contender === "Tutti" ? name : "",
          contender,
          withSpread(rates(own), "/s"),
          ...[0.5, 0.99].map((fraction) => `${figure(latency(own, fraction))} ms`),
          `${figure(against(own, runs["By hand"]))}×`,
          `${Math.round(100 * against(own, runs.Ceiling))}%`,
        ]);
      }
    }
    printTable(
      "Singleton calls",
      ["Load", "", "Calls", "p50", "p99", "Against by hand", "Of the ceiling"],
      rows,
    );

    printTable(
      "What one call costs Redis, its background work included",
      ["Load", "Round trips", "Commands in scripts", "CPU"],
      costs,
    );

    let round = 0;
    const firstCalls = (counters: Counters) => () => {
      const prefix = `cold-${round++}`;
      return counters.add(
        1,
        (index) => `${prefix}-${index}`,
        (index) => index >= 500,
      );
    };
    const cold = await interleave(
      { Tutti: firstCalls(tutti), "By hand": firstCalls(byHand("serial")) },
      { runs: RUNS, warmUps: 2 },
    );
    printTable(
      "The first call to a cold key",
      ["", "p50", "p99", "p50 against by hand"],
      Object.entries(cold).map(([contender, own]) => [
        contender,
        ...[0.5, 0.99].map((fraction) => `${figure(latency(own, fraction))} ms`),
        `${figure(latency(own, 0.5) / latency(cold["By hand"], 0.5))}×`,
      ]),
    );
  } finally {
    await Promise.all([peerApi.destroy(), peerWorker.destroy(), stack.stop()]);
  }
}
