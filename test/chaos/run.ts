import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readWrites } from "./aof.js";
import { Build, type Mutation } from "./build.js";
import { check } from "./checker/check.js";
import type { Violation } from "./checker/violation.js";
import { Clients, KEYS } from "./clients.js";
import { Cluster } from "./cluster.js";
import { ask, drainWorkers, findLeftovers, readJobs, readLedgers, readOutcomes, settle } from "./evidence.js";
import { type History, now } from "./history.js";
import { dealFaults, type PlannedFault } from "./schedule.js";

export interface RunOptions {
  seed: number;
  plan: PlannedFault[];
  mutation?: Mutation;
  onStrike?(fault: PlannedFault): void;
}

export interface Verdict {
  history: History;
  violations: Violation[];
  /** After a violation, the folder with the history, the logs and what was in Redis. */
  folder?: string;
}

/** A broken build may never settle, and its verdict does not depend on that. */
const MUTANT_PATIENCE_MS = 10_000;

export async function runChaos(options: RunOptions): Promise<Verdict> {
  const [build, cluster] = [new Build(), new Cluster()];
  const notes: Record<string, unknown> = {};
  try {
    build.install(options.mutation);
    await cluster.start(build);
    const history = await record(cluster, options, notes);
    const violations = check(history);
    if (violations.length === 0 || options.mutation) return { history, violations };
    return { history, violations, folder: keep(cluster, { ...notes, history, violations }) };
  } catch (cause) {
    throw new Error(`Seed ${options.seed} could not be run to its end. See ${keep(cluster, notes)}`, {
      cause,
    });
  } finally {
    await cluster.stop();
    build.remove();
  }
}

async function record(
  cluster: Cluster,
  options: RunOptions,
  notes: Record<string, unknown>,
): Promise<History> {
  const { seed, plan, mutation, onStrike } = options;
  const patienceMs = mutation && MUTANT_PATIENCE_MS;
  const tellAll = (how: string) =>
    Promise.all(KEYS.map((key) => ask(cluster, "POST", `/v1/singletons/ledger/${key}/${how}`)));
  await tellAll("call/open");
  // Half are always on, and the others start on demand.
  for (const key of KEYS.slice(KEYS.length / 2))
    await ask(cluster, "PUT", `/v1/singletons/ledger/${key}`, {});

  const faults: unknown[] = [];
  notes.faults = faults;
  const clients = new Clients(cluster, seed);
  await dealFaults(cluster, seed, plan, (fault) => {
    faults.push({ ...fault, at: now(), time: Date.now() });
    onStrike?.(fault);
  }).finally(() => clients.stop());

  await tellAll("send/close");
  const unfinished = await settle(cluster, patienceMs);
  if (unfinished.length > 0) notes.redis = await dump(cluster);
  await readOutcomes(cluster, clients.operations);
  const [ledgers, jobs] = await Promise.all([readLedgers(cluster), readJobs(cluster)]);
  const writes = await readWrites(cluster.stack.redisServer);
  const deaths = [...cluster.members.flatMap((member) => member.deaths), ...(await drainWorkers(cluster))];
  const leftovers = unfinished.length > 0 ? [] : await findLeftovers(cluster, patienceMs);
  if (leftovers.length > 0) notes.redis = await dump(cluster);
  return { operations: clients.operations, ledgers, writes, jobs, unfinished, leftovers, deaths };
}

async function dump({ stack: { redis } }: Cluster): Promise<Record<string, unknown>> {
  const readers = {
    string: (key: string) => redis.get(key),
    hash: (key: string) => redis.hgetall(key),
    list: (key: string) => redis.lrange(key, 0, -1),
    set: (key: string) => redis.smembers(key),
    zset: (key: string) => redis.zrange(key, "0", "-1", "WITHSCORES"),
  };
  const read = async (key: string) => [key, await readers[await redis.type(key)]?.(key)];
  return Object.fromEntries(await Promise.all((await redis.keys("*")).sort().map(read)));
}

function keep({ members }: Cluster, notes: Record<string, unknown>): string {
  const folder = mkdtempSync(join(tmpdir(), "tutti-chaos-"));
  for (const [name, value] of Object.entries(notes))
    writeFileSync(join(folder, `${name}.json`), JSON.stringify(value, null, 1));
  for (const { name, lives } of members)
    writeFileSync(join(folder, `${name}.log`), lives.map(({ stderr }) => stderr).join(""));
  return folder;
}
