// The end of a run: the wait for quiet, the reading of the final state, and the search for what is left.
import type { Json } from "../support/process.js";
import { until } from "../support/until.js";
import { KEYS } from "./clients.js";
import type { Cluster } from "./cluster.js";
import { acknowledgements, type History, type Operation } from "./history.js";

export const SINGLETONS = ["ledger", "archive"].flatMap((type) => KEYS.map((key) => `${type}/${key}`));

/** Longer than the slowest recovery, which is the 15 s in which a worker gives up on a silent connection. */
const SETTLE_MS = 60_000;

const WORK = /\}:((mailbox|outbox|delayed|timers):|status:(queued|running)$)/;

/** What an idle cluster with one node keeps. None of it grows with the work that was done. */
const PERMANENT = [
  /:\{meta\}:(?!node:|departed)/,
  /:\{meta\}:node:janitor$/,
  /:\{node\.janitor\}:offers\.janitor:(meta|id|events|marker|stalled-check)$/,
  /:\{s\d+\}:totals$/,
  /:\{jobs\}:(seq|busy)/,
  /:\{jobs\}:queue:[^:]+:(meta|id|events|marker|pc|stalled-check)$/,
];

/** Sits out an API that is still finding its way back to Redis. */
export async function ask({ apis }: Cluster, method: string, path: string, body?: unknown): Promise<Json> {
  // The key makes a repeated POST harmless.
  const headers = method === "POST" ? { "idempotency-key": path } : undefined;
  const answer = await until(
    async () => {
      const answer = await apis[0].http.request(method, path, body, headers);
      return answer.status < 500 && answer;
    },
    { what: `an answer to ${method} ${path}`, timeoutMs: SETTLE_MS, everyMs: 100 },
  );
  return answer.body;
}

/** Waits until no key in Redis passes `test`. Gives those that still do when the time is up. */
async function awaitNone({ stack }: Cluster, test: (key: string) => boolean, ms: number): Promise<string[]> {
  // One KEYS is one instant, so work cannot hide on its way from one key to another.
  const find = async () => (await stack.redis.keys("*")).filter(test).sort();
  const none = until(async () => (await find()).length === 0, { timeoutMs: ms, everyMs: 250 });
  return none.then(() => [], find);
}

export function settle(cluster: Cluster, ms = SETTLE_MS): Promise<string[]> {
  return awaitNone(cluster, (key) => WORK.test(key), ms);
}

export async function readOutcomes(cluster: Cluster, operations: Operation[]): Promise<void> {
  for (const operation of operations) {
    const [accepted] = acknowledgements(operation);
    if (operation.kind === "job" || !accepted) continue;
    operation.outcome = await ask(cluster, "GET", `/v1/calls/${accepted.body.callId}`);
  }
}

export async function readLedgers(cluster: Cluster): Promise<History["ledgers"]> {
  const read = async (id: string) => (await ask(cluster, "GET", `/v1/singletons/${id}`)).state?.entries ?? [];
  return Object.fromEntries(await Promise.all(SINGLETONS.map(async (id) => [id, await read(id)])));
}

export async function readJobs(cluster: Cluster): Promise<Json[]> {
  const jobs: Json[] = [];
  for (let query = "limit=100"; query; ) {
    const { items, nextCursor } = await ask(cluster, "GET", `/v1/jobs?${query}`);
    for (const { id } of items) {
      const [job, steps] = await Promise.all(
        [id, `${id}/chunks`].map((path) => ask(cluster, "GET", `/v1/jobs/${path}`)),
      );
      jobs.push({ ...job, steps: steps.items });
    }
    query = nextCursor ? `limit=100&cursor=${nextCursor}` : "";
  }
  return jobs;
}

/** Drains every worker. With no fault under way, each must exit with 0. */
export async function drainWorkers({ workers }: Cluster): Promise<string[]> {
  const exits = await Promise.all(workers.map((worker) => worker.dismiss().stop()));
  return exits.flatMap((exit, index) =>
    exit.code === 0 ? [] : `${workers[index].name} ended its last drain with ${JSON.stringify(exit)}`,
  );
}

/** Purges the singletons, and lets one new worker apply a retention of a second to everything else. */
export async function findLeftovers(cluster: Cluster, ms = SETTLE_MS): Promise<string[]> {
  for (const id of SINGLETONS) await ask(cluster, "DELETE", `/v1/singletons/${id}?purge=true`);
  const [janitor] = cluster.workers;
  janitor.node = "janitor";
  await janitor.start({
    TUTTI_JOB_RETENTION_MS: 1000,
    TUTTI_CALL_RETENTION_MS: 1000,
    TUTTI_IDEMPOTENCY_RETENTION_MS: 1000,
  });
  return awaitNone(cluster, (key) => !PERMANENT.some((pattern) => pattern.test(key)), ms);
}
