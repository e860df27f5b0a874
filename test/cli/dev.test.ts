import { execFile } from "node:child_process";
import { existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { Redis } from "ioredis";
import { isAlive, signalIfAlive } from "../support/process.js";
import { type Stack, startStack } from "../support/stack.js";
import { until } from "../support/until.js";

const definitionOf = (name) =>
  `import { defineJob } from "tutti-jobs"; export const job = defineJob({ name: "${name}", run: () => 1 });`;

describe("tutti dev", () => {
  let stack: Stack;
  let clients: Redis[];
  beforeEach(async () => {
    stack = await startStack({ env: { REDIS_URL: undefined } });
    clients = [];
  });
  afterEach(() => {
    for (const client of clients) client.disconnect();
    return stack.stop();
  });

  async function startDev(args = [], env = {}) {
    const dev = stack.spawn(["dev", ...args], env);
    await dev.shows(() => dev.stdout.includes("Tutti is ready"));
    return dev;
  }

  async function privateRedisOf(dev) {
    const { socket, redisPid } = await dev.logged("Private Redis is up");
    const redis = new Redis(socket, { protocol: 2, retryStrategy: () => null }).on("error", () => {});
    clients.push(redis);
    return { redis, socket, redisPid };
  }

  const nodesUp = (dev) => dev.logs.filter(({ msg }) => msg === "Node is up");

  it("runs a durable Redis that only this user can reach, and that outlives the drain on Ctrl-C", async () => {
    const dev = await startDev(["--log-level", "debug"]);
    const { redis, socket } = await privateRedisOf(dev);
    const config = async (name) => (await redis.config("GET", name))[1];
    const names = ["port", "appendonly", "maxmemory-policy", "save", "auto-aof-rewrite-min-size"];
    expect(await Promise.all(names.map(config))).to.eql(["0", "yes", "noeviction", "", `${2 ** 30}`]);
    expect(statSync(dirname(socket)).mode & 0o777).to.equal(0o700);

    // Frozen, the worker cannot finish its drain until Redis has been seen to wait for it.
    const pids = dev.descendants();
    const [worker] = nodesUp(dev);
    process.kill(worker.pid, "SIGSTOP");
    dev.signalGroup("SIGINT");
    await redis.set("kept", "yes");
    process.kill(worker.pid, "SIGCONT");
    expect(await dev.exited).to.eql({ code: 0, signal: null });
    expect(dev.logs.filter(({ level, msg }) => level >= 40 && msg.includes("Redis"))).to.eql([]);
    await until(() => !pids.some(isAlive));

    const again = await privateRedisOf(stack.spawn(["dev"]));
    expect(await again.redis.get("kept")).to.equal("yes");
  });

  it("prints two curl lines that work", async () => {
    const env = { PATH: process.env.PATH, TUTTI_TOKEN: "a-token-for-this-test" };
    const dev = await startDev([], env);
    const lines = await dev.shows(() => dev.stdout.endsWith("\n\n") && dev.stdout.match(/curl .*/g));
    const results = [];
    for (const line of lines) {
      results.push(JSON.parse((await promisify(execFile)("sh", ["-c", line], { env })).stdout).result);
    }
    expect(results).to.have.length(2);
    expect(results[0]).to.match(/^93326215443944152681\d{114}0{24}$/);
    expect(results[1]).to.equal(1);
  });

  it("takes everything with it when it is killed, and recovers when everything is", async () => {
    const first = await startDev();
    const orphans = first.descendants();
    await (await privateRedisOf(first)).redis.set("first", "1");
    first.signal("SIGKILL");

    const second = await startDev();
    await until(() => !orphans.some(isAlive));
    const doomed = (await privateRedisOf(second)).redis;
    await doomed.set("second", "2");
    // Redis holds a write back while the disk syncs.
    await until(async () => /^aof_buffer_length:0\s/m.test(await doomed.info("persistence")));
    for (const pid of [...second.descendants(), second.pid]) signalIfAlive(pid, "SIGKILL");

    const { redis } = await privateRedisOf(await startDev());
    expect(await redis.mget("first", "second")).to.eql(["1", "2"]);
  });

  it("works in a data folder too deep for a socket, and shares it with no other", async () => {
    const flags = ["--data-dir", join(stack.folder, "very deep?".repeat(12))];
    const dev = await startDev(flags);
    const { redis, socket } = await privateRedisOf(dev);
    expect(statSync(dirname(socket)).mode & 0o777).to.equal(0o700);

    const rival = stack.spawn(["dev", ...flags]);
    expect((await rival.exited).code).to.equal(1);
    expect(rival.stderr).to.match(/^error: Cannot use the data folder .*another tutti dev is using it.*\n$/);
    expect(await redis.ping()).to.equal("PONG");
    await dev.stop();
    expect(existsSync(dirname(socket))).to.equal(false);
  });

  it("ends, and says why, if its Redis dies", async () => {
    const dev = await startDev();
    const pids = dev.descendants();
    process.kill((await privateRedisOf(dev)).redisPid, "SIGKILL");
    expect((await dev.exited).code).to.equal(1);
    expect(dev.stderr).to.match(/error: The private Redis in .* ended with SIGKILL/);
    await until(() => !pids.some(isAlive));
  });

  it("ends, and says why once, if the workers cannot be loaded", async () => {
    const dev = stack.spawn(["dev", "--nodes", "2", "--workers", "absent.js"]);
    expect((await dev.exited).code).to.equal(1);
    expect(dev.stderr.match(/Cannot read the workers at/g)).to.have.length(1);
    expect(isAlive((await dev.logged("Private Redis is up")).redisPid)).to.equal(false);
  });

  it("runs several nodes on REDIS_URL, and starts one again that dies", async () => {
    const dev = await startDev(["--nodes", "2", "--node-name", "n", "--lease-ms", "1s"], {
      REDIS_URL: stack.redisUrl,
    });
    await dev.shows(() => nodesUp(dev).length === 2);
    expect(nodesUp(dev).map(({ node }) => node)).to.have.members(["n-1", "n-2"]);
    expect(existsSync(join(stack.folder, ".tutti"))).to.equal(false);

    const [victim] = nodesUp(dev);
    process.kill(victim.pid, "SIGKILL");
    expect((await dev.shows(() => nodesUp(dev)[2])).node).to.equal(victim.node);
  });

  it("with --watch, reports a broken module and takes up the next that works", async () => {
    const save = (text) => writeFileSync(join(stack.folder, "mine.mjs"), text);
    const isPublished = (name) => stack.redis.hexists("tutti:{meta}:types", `job/${name}`);
    save('throw new Error("broken from the start");');
    const dev = stack.spawn(["dev", "--watch", "--workers", "mine.mjs"], { REDIS_URL: stack.redisUrl });
    await dev.logged(({ cause }) => cause?.includes("broken from the start"));

    save(definitionOf("first"));
    await dev.shows(() => dev.stdout.includes("Tutti is ready") && nodesUp(dev).length === 1);
    expect(await isPublished("first")).to.equal(1);
    const [first] = nodesUp(dev);

    save('throw new Error("broken again");');
    await dev.logged(({ cause }) => cause?.includes("broken again"));
    expect(isAlive(first.pid)).to.equal(true);

    save(definitionOf("second"));
    await until(() => isPublished("second"));
    expect(isAlive(first.pid)).to.equal(false);
    expect(await dev.stop()).to.eql({ code: 0, signal: null });
  });
});
