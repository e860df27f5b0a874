import { equal } from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Api, Stack } from "../../test/support/stack.js";
import { until } from "../../test/support/until.js";
import { interleave, quantile, summarize } from "../measure.js";
import { figure, printTable, withSpread } from "../report.js";
import { startBenchStack } from "../stack.js";
import { Counters, runLoad } from "./load.js";

const [FEW, MANY] = [1000, 100_000];

interface Side {
  stack: Stack;
  api: Api;
  stored: Counters;
  warm: Counters;
}

async function withKeys(stack: Stack, count: number): Promise<Side> {
  const [api] = await Promise.all([stack.startApi(), stack.startWorker()]);
  const counters = (type: string) => new Counters(api.url, (key) => `/v1/singletons/${type}/${key}/call/add`);
  const stored = counters("stored");
  await stored.add(64, String, (index) => index >= count);
  await until(async () => (await api.get("/v1/singletons?status=idle&limit=1")).body.total === count, {
    everyMs: 200,
  });
  return { stack, api, stored, warm: counters("counter") };
}

let mailboxes = 0;

/** Microseconds a call: to store the last 1,000 of `depth` sends, and to run the 1,000 at the front of them. */
async function timeMailbox({ stack, api }: Side, depth: number): Promise<{ store: number; run: number }> {
  const base = `/v1/singletons/backlog/${++mailboxes}`;
  const gate = join(stack.folder, `gate-${mailboxes}`);
  const send = async (method: string, args?: string) =>
    (await api.post(`${base}/send/${method}`, args)).body.callId;
  const resultOf = async (callId: string) => (await api.get(`/v1/calls/${callId}?waitMs=600000`)).body.result;
  const fill = (count: number) =>
    runLoad(api.url, {
      connections: 64,
      pathOf: (index) => (index < count ? `${base}/send/add` : undefined),
    });

  const held = await send("hold", JSON.stringify(gate));
  const front = await fill(FEW);
  const marker = await send("now");
  if (depth > FEW) await fill(depth - 2 * FEW);
  const back = depth > FEW ? await fill(FEW) : front;
  const last = await send("now");
  writeFileSync(gate, "");
  const [openedAt, { at }, { count }] = await Promise.all([held, marker, last].map(resultOf));
  equal(count, depth);
  return { store: 1e6 / back.perSecond, run: (1000 * (at - openedAt)) / FEW };
}

/** Whether a call costs more when there are many keys, or many calls behind it. */
export async function scaleSuite(): Promise<void> {
  const options = { workers: [new URL("workers.js", import.meta.url)] };
  const stacks = [await startBenchStack(options), await startBenchStack(options)] as const;
  try {
    const [few, many] = [await withKeys(stacks[0], FEW), await withKeys(stacks[1], MANY)];
    const p50 = async (counters: Counters, keyOf: (index: number) => string) =>
      1000 * quantile((await counters.add(1, keyOf, (index) => index >= FEW)).latenciesMs, 0.5);
    // The side with many keys has had its compiler warmed by making them. These warm-ups even that out.
    const active = await interleave(
      { few: () => p50(few.warm, () => "k"), many: () => p50(many.warm, () => "k") },
      { runs: 7, warmUps: 8 },
    );
    const idle = await interleave(
      { few: () => p50(few.stored, String), many: () => p50(many.stored, String) },
      { runs: 5, warmUps: 4 },
    );
    const deep = await interleave(
      { few: () => timeMailbox(few, FEW), many: () => timeMailbox(few, MANY) },
      { runs: 3 },
    );

    const row = (name: string, samples: Record<"few" | "many", number[]>) => [
      name,
      withSpread(samples.few, "µs"),
      withSpread(samples.many, "µs"),
      `${figure(summarize(samples.many).median / summarize(samples.few).median)}×`,
    ];
    const part = (name: "store" | "run") => ({
      few: deep.few.map((run) => run[name]),
      many: deep.many.map((run) => run[name]),
    });
    printTable(
      "The cost of a call as things grow",
      ["", "1,000", "100,000", "Ratio"],
      [
        row("Stored keys: p50 of a call to an active key", active),
        row("Stored keys: p50 of a call to an idle key", idle),
        row("Mailbox depth: storing a call", part("store")),
        row("Mailbox depth: running a call", part("run")),
      ],
    );
  } finally {
    await Promise.all(stacks.map((stack) => stack.stop()));
  }
}
