import { isAlive } from "../../test/support/process.js";
import type { Api, Stack, Worker } from "../../test/support/stack.js";
import { until } from "../../test/support/until.js";
import { interleave, timed } from "../measure.js";
import { printTable, withSpread } from "../report.js";

/** How soon a chunk that is deep in native code gives up its core, and how soon a dead node's chunk runs again. */
export async function printReactions(stack: Stack, api: Api, first: Worker): Promise<void> {
  let worker = first;
  const attempt = (id: string, attempts: number) =>
    until(async () => {
      const [chunk] = (await api.get(`/v1/jobs/${id}/chunks`)).body.items;
      return chunk.progress > 0 && chunk.attempts === attempts && chunk;
    });
  const submit = async (): Promise<string> => (await api.post("/v1/jobs", { type: "stuck" })).body.id;

  async function cancel(): Promise<number> {
    const id = await submit();
    const { pid } = await attempt(id, 1);
    const { ms } = await timed(async () => {
      await api.post(`/v1/jobs/${id}/cancel`);
      await until(() => !isAlive(pid));
    });
    return ms;
  }

  async function failover(): Promise<number> {
    const id = await submit();
    await attempt(id, 1);
    const successor = await stack.startWorker();
    const killedAt = Date.now();
    worker.signal("SIGKILL");
    worker = successor;
    const { startedAt } = await attempt(id, 2);
    await api.post(`/v1/jobs/${id}/cancel`);
    return Date.parse(startedAt) - killedAt;
  }

  const samples = await interleave({ cancel, failover }, { runs: 3, warmUps: 0 });
  printTable(
    "A chunk that never yields, with the default lease of 3 s",
    ["From", "Until", "Time"],
    [
      ["Cancel", "Its process is gone", withSpread(samples.cancel, "ms")],
      ["SIGKILL of its node", "It starts on another", withSpread(samples.failover, "ms")],
    ],
  );
}
