// Saves a data set in the current format: npm run build && npx tsx test/format/save.ts
// It kills a cluster in the middle of its work, so that the data holds things in every state.
import { writeFileSync } from "node:fs";
import { startStack } from "../support/stack.js";
import { until } from "../support/until.js";
import { dump } from "./data-set.js";

const NINE_YEARS_MS = 9 * 365 * 86_400_000;
const once = { "Idempotency-Key": "once" };

const stack = await startStack({ workers: [new URL("workers.js", import.meta.url)], env: { SAVING: 1 } });
try {
  const [api, worker] = await Promise.all([stack.startApi(), stack.startWorker({ name: "saver" })]);
  const must = async (answer) => {
    const { status, body } = await answer;
    if (status >= 300) throw new Error(JSON.stringify(body));
  };
  const job = (id, request, waitMs = 0, headers = {}) =>
    must(api.post(`/v1/jobs?waitMs=${waitMs}`, { id, ...request }, headers));
  const squares = (trouble?) => ({ type: "squares", input: { numbers: [1, 2, 3], trouble } });
  const diary = (path, args?, headers?) =>
    must(api.post(`/v1/singletons/diary/${path}`, JSON.stringify(args), headers));

  await job("completed", squares(), 30_000, once);
  await job("large", { type: "poem", input: 10_000 }, 30_000);
  await job("failed", squares("fails"), 30_000);
  await job("delayed", { ...squares(), delayMs: NINE_YEARS_MS });
  await job("cancelled", { ...squares(), delayMs: NINE_YEARS_MS });
  await must(api.post("/v1/jobs/cancelled/cancel"));
  await job("running", { ...squares("hangs"), key: "tenant" });
  await until(async () => (await api.get("/v1/jobs/running")).body.progress.done === 2);
  await job("behind", { ...squares(), key: "tenant" });
  await job("queued", squares());
  await must(
    api.put("/v1/schedules/yearly", {
      cron: "0 0 1 1 *",
      timezone: "Europe/Paris",
      job: { type: "poem", input: 1 },
    }),
  );

  await diary("%7Bd%C3%A9%2Fj%C3%A0%7D/call/note", "first", once);
  await diary("timed/call/setTimer", { name: "far", method: "note", everyMs: NINE_YEARS_MS });
  await diary(`timed/send/note?delayMs=${NINE_YEARS_MS}`, "later");
  await diary("stopped/call/note", "kept");
  await must(api.delete("/v1/singletons/diary/stopped"));
  await must(
    api.put("/v1/singletons/ticker/on", { args: { everyMs: 50 }, restart: "transient", groups: ["clocks"] }),
  );
  await until(async () => (await api.get("/v1/singletons/ticker/on")).body.state?.ticks > 0);
  await diary("timed/call/setTimer", { name: "near", method: "note", args: "rang", afterMs: 1000 });

  await worker.destroy();
  for (const line of ["second", "third"]) await diary(`%7Bd%C3%A9%2Fj%C3%A0%7D/send/note`, line);
  await api.destroy();

  const file = new URL(`format-${await stack.redis.get("tutti:{meta}:format")}.jsonl`, import.meta.url);
  // "wx": a data set that has been released is never replaced.
  writeFileSync(file, (await dump(stack.redis)).map((command) => `${JSON.stringify(command)}\n`).join(""), {
    flag: "wx",
  });
} finally {
  await stack.stop();
}
