import { setTimeout as sleep } from "node:timers/promises";
import { signalIfAlive } from "../support/process.js";
import type { TestRedis } from "../support/redis.js";
import { until } from "../support/until.js";
import { APIS, type Cluster, LEASE_MS, type Member, WORKERS } from "./cluster.js";
import type { Random } from "./random.js";

interface Strike {
  cluster: Cluster;
  random: Random;
}

interface Fault {
  targets: string[];
  /** Resolves once the fault is over, and any process that it ended has been replaced. */
  strike(target: string, strike: Strike): Promise<unknown>;
}

const HOUR_MS = 3_600_000;

const pastTheLease = (random: Random) => sleep(random.between(1.2 * LEASE_MS, 3 * LEASE_MS));
const aWhile = (random: Random) => sleep(random.between(0.1 * LEASE_MS, 1.5 * LEASE_MS));

function on(
  targets: string[],
  act: (member: Member, random: Random, cluster: Cluster) => Promise<unknown>,
): Fault {
  const strike: Fault["strike"] = (target, { cluster, random }) =>
    act(cluster.members.find(({ name }) => name === target) as Member, random, cluster);
  return { targets, strike };
}

function onRedis(act: (redis: TestRedis, random: Random) => Promise<unknown>): Fault {
  return { targets: ["redis"], strike: (_, { cluster, random }) => act(cluster.stack.redisServer, random) };
}

/** Half of the time its children are left to find out by themselves. */
async function kill(member: Member, random: Random): Promise<void> {
  const process = member.dismiss();
  if (random.oneIn(2)) process.signal("SIGKILL");
  else process.signalGroup("SIGKILL");
  await process.exited;
  await member.start();
}

const killChild = (role: "chunk" | "host") =>
  on(WORKERS, async (member) => signalIfAlive(await member.child(role), "SIGKILL"));

async function pause(signal: (name: NodeJS.Signals) => void, random: Random): Promise<void> {
  signal("SIGSTOP");
  await pastTheLease(random);
  signal("SIGCONT");
}

const pauseAll = ({ process }: Member, random: Random) => pause((name) => process.signalGroup(name), random);

/** By SIGTERM, or over REST if that gets through. A node with a new name joins, so the ring changes twice. */
async function drain(member: Member, random: Random, { apis }: Cluster): Promise<void> {
  const process = member.dismiss();
  const path = `/v1/nodes/${member.node}/drain`;
  const answer = random.oneIn(2)
    ? await random
        .pick(apis)
        .http.post(path)
        .catch(() => undefined)
    : undefined;
  if (!answer || answer.status >= 300) process.signal("SIGTERM");
  await until(() => process.exit, { what: `${member.node} to end its drain`, timeoutMs: 40_000 });
  member.node = `${member.name}-${member.lives.length}`;
  await member.start();
}

function network(disturb: (proxy: Member["proxy"], random: Random) => Promise<unknown>) {
  return ({ proxy }: Member, random: Random) => disturb(proxy, random).finally(() => proxy.heal());
}

const cut = network((proxy, random) => {
  proxy.sever();
  return random.oneIn(3) ? aWhile(random) : pastTheLease(random);
});

const delay = network((proxy, random) => {
  proxy.delay(random.between(50, 0.75 * LEASE_MS));
  return pastTheLease(random);
});

const blackHole = network((proxy, random) => {
  proxy.blackHole();
  return aWhile(random);
});

/** The first script that carries a client's work loses its reply, and then one in four. So do a few others. */
const dropReplies = network(async (proxy, random) => {
  const [before, over] = [proxy.dropped, pastTheLease(random)];
  proxy.dropReplies((request) => {
    if (!/callId|uid/.test(request.toString("latin1"))) return random.oneIn(100);
    return proxy.dropped === before || random.oneIn(4);
  });
  await over;
  await until(() => proxy.dropped > before, { timeoutMs: 60_000 });
});

const wrongClock = (offsetMs: number) => async (member: Member, random: Random) => {
  member.setClock(offsetMs);
  await sleep(random.between(2 * LEASE_MS, 4 * LEASE_MS));
  member.setClock(0);
};

export const FAULTS = {
  "kill-api": on(APIS, kill),
  "kill-worker": on(WORKERS, kill),
  "kill-chunk-process": killChild("chunk"),
  "kill-host": killChild("host"),
  "pause-api": on(APIS, pauseAll),
  "pause-worker": on(WORKERS, pauseAll),
  // Its children go on working while their locks expire.
  "pause-main-process": on(WORKERS, ({ process }, random) => pause((name) => process.signal(name), random)),
  "pause-child": on(WORKERS, async (member, random) => {
    const pid = await member.child(random.pick(["chunk", "host"] as const));
    await pause((name) => member.process.descendants().includes(pid) && signalIfAlive(pid, name), random);
  }),
  "drain-and-join": on(WORKERS, drain),
  "cut-api": on(APIS, cut),
  "cut-worker": on(WORKERS, cut),
  "delay-api": on(APIS, delay),
  "delay-worker": on(WORKERS, delay),
  "black-hole-api": on(APIS, blackHole),
  "black-hole-worker": on(WORKERS, blackHole),
  "drop-api-replies": on(APIS, dropReplies),
  "drop-worker-replies": on(WORKERS, dropReplies),
  "clock-ahead": on(WORKERS, wrongClock(HOUR_MS)),
  "clock-behind": on(WORKERS, wrongClock(-HOUR_MS)),
  "clock-of-api": on(APIS, (member, random) => wrongClock(random.pick([HOUR_MS, -HOUR_MS]))(member, random)),
  "restart-redis": onRedis(async (redis, random) => {
    await redis.stop(random.pick(["SIGTERM", "SIGKILL"] as const));
    await aWhile(random);
    await redis.start();
  }),
  "pause-redis": onRedis(({ process }, random) => pause((name) => process.signal(name), random)),
  "fill-redis": onRedis(async ({ client }, random) => {
    await client.config("SET", "maxmemory", "1");
    await pastTheLease(random);
    await client.config("SET", "maxmemory", "0");
  }),
  "flush-scripts": onRedis(({ client }) => client.script("FLUSH")),
} satisfies Record<string, Fault>;

export type FaultKind = keyof typeof FAULTS;

export const FAULT_KINDS = Object.keys(FAULTS) as FaultKind[];
