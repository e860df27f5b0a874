import { expect } from "chai";
import { Redis } from "ioredis";
import { RedisProxy } from "./proxy.js";
import { startRedis, type TestRedis } from "./redis.js";
import { until } from "./until.js";

describe("the Redis proxy", () => {
  let redis: TestRedis;
  let proxy: RedisProxy;
  const clients: Redis[] = [];

  async function connect(): Promise<Redis> {
    const client = new Redis(proxy.url, { protocol: 2, retryStrategy: null }).on("error", () => {});
    clients.push(client);
    await client.ping();
    return client;
  }

  before(async () => {
    redis = await startRedis();
    proxy = await RedisProxy.start(redis.port);
  });
  afterEach(() => proxy.heal());
  after(async () => {
    for (const client of clients) client.disconnect();
    proxy.close();
    await redis.destroy();
  });

  it("delays each way", async () => {
    const client = await connect();
    proxy.delay(100);
    const began = performance.now();
    await client.ping();
    expect(performance.now() - began).to.be.at.least(200);
  });

  it("delivers a request and drops its reply", async () => {
    const client = await connect();
    proxy.dropReplies((request) => request.includes("doomed"));
    expect(await client.incr("spared")).to.equal(1);
    expect(await client.incr("doomed").catch(String)).to.include("Connection is closed");
    await until(async () => (await redis.client.get("doomed")) === "1");
  });

  it("leaves a black-holed connection open and dead, even after it has healed", async () => {
    const swallowed = await connect();
    proxy.blackHole();
    proxy.heal();
    swallowed.incr("visits").catch(() => {});
    expect(await (await connect()).incr("visits")).to.equal(1);
    expect(swallowed.status).to.equal("ready");
  });
});
