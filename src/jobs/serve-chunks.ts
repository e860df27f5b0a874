import { AsyncLocalStorage } from "node:async_hooks";
import type { Link } from "../cluster/link.js";
import type { Parent } from "../cluster/parent.js";
import type { Log } from "../log.js";
import type { Slot } from "../redis/script.js";
import type { JobDefinition } from "./definition.js";
import { execute, type Runtime } from "./execute.js";
import { jobKey, jobsSlot } from "./record.js";
import { attemptPages } from "./redis-pages.js";
import type { ChunkOrder, ChunkReport, Outcome, Task } from "./task.js";
import type { Packed } from "./values/packing.js";
import { storeResult } from "./values/result.js";

/** By the clock and not by a timer, since a chunk that computes never lets a timer fire. */
const PROGRESS_EVERY_MS = 50;
const PRODUCTS_PER_READ = 500;

/** Runs the steps that the node sends to this chunk process. */
export function serveChunks(
  parent: Parent<ChunkOrder, ChunkReport>,
  link: Link,
  definitions: readonly JobDefinition[],
): void {
  const jobs = jobsSlot(link);
  const byName = new Map(definitions.map((definition) => [definition.name, definition]));
  const controllers = new Map<string, AbortController>();
  /** Follows a step's code through its callbacks, to tell whose an uncaught error is. */
  const origins = new AsyncLocalStorage<Pick<Task, "token" | "jobId" | "type" | "step">>();

  async function run(task: Task): Promise<void> {
    const { token, jobId, type, step } = task;
    const began = performance.now();
    const controller = new AbortController();
    controllers.set(token, controller);
    const progress = throttled((fraction) => void parent.report({ kind: "progress", token, fraction }));
    const pages = attemptPages(jobs, task);
    let log: Log | undefined;
    const runtime: Runtime<Outcome> = {
      pages,
      maxChunks: link.settings.maxChunks,
      input: () => readInput(jobs, task),
      products: () => readProducts(jobs, task),
      keepResult: async (value) => ({ kind: "result", ...(await storeResult(pages, value)) }),
      signal: () => controller.signal,
      log: () => (log ??= link.log.child({ jobId, type, step, attempt: task.attempt })),
      progress,
    };
    let outcome = await origins.run({ token, jobId, type, step }, () =>
      execute(byName.get(type) ?? missing(type), task, runtime),
    );
    if ("cause" in outcome && outcome.kind === "failed") {
      const { cause, ...failure } = outcome;
      if (!controller.signal.aborted) runtime.log().warn({ err: cause }, "A step failed");
      outcome = failure;
    }
    controllers.delete(token);
    await parent.report({ kind: "ended", token, outcome, ms: performance.now() - began });
  }

  process.on("uncaughtException", (err) => {
    const { token, ...origin } = origins.getStore() ?? {};
    // What an ended step has left behind must not cost the process to whichever job runs here now.
    const isLeftover = token !== undefined && !controllers.has(token);
    link.log.error(
      { err, ...origin },
      isLeftover ? "Uncaught error from a step that has ended" : "Uncaught error",
    );
    if (!isLeftover) process.exit(1);
  });

  parent.onOrder((order) => {
    if ("run" in order) void (link.tracer?.within(order.run.trace, () => run(order.run)) ?? run(order.run));
    else controllers.get(order.abort)?.abort(new DOMException(order.reason, "AbortError"));
  });
}

/** Passes a value on at once, or a little later if another came just before it. */
function throttled(send: (value: number) => void): (value: number) => void {
  let sentAt = Number.NEGATIVE_INFINITY;
  let latest = 0;
  let timer: NodeJS.Timeout | undefined;
  function flush(): void {
    clearTimeout(timer);
    sentAt = performance.now();
    timer = undefined;
    send(latest);
  }
  return (value) => {
    latest = value;
    if (performance.now() - sentAt >= PROGRESS_EVERY_MS) flush();
    else timer ??= setTimeout(flush, PROGRESS_EVERY_MS);
  };
}

async function readInput(jobs: Slot, { uid, input }: Task): Promise<unknown> {
  const json = input ?? (await jobs.redis.hget(jobKey(jobs, uid), "input"));
  if (json === null) throw new Error("The job is gone.");
  return json === "" ? undefined : JSON.parse(json);
}

async function readProducts(jobs: Slot, { uid, size = 0 }: Task): Promise<Packed[]> {
  const products: (Packed | null)[] = [];
  while (products.length < size) {
    const length = Math.min(PRODUCTS_PER_READ, size - products.length);
    const fields = Array.from({ length }, (_, offset) => `${products.length + offset}`);
    products.push(...(await jobs.redis.hmget(jobKey(jobs, uid, "products"), ...fields)));
  }
  if (products.includes(null)) throw new Error("The products of this round are gone.");
  return products as Packed[];
}

/** The files can change between the start of a node and that of a replacement process. */
function missing(name: string): JobDefinition {
  const run = (): never => {
    throw new Error(`This node's workers no longer define the job "${name}". Restart the node.`);
  };
  return { kind: "job", name, options: { name, run } };
}
