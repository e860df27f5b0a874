import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { expect } from "chai";
import { isAlive } from "./process.js";
import { type Stack, startStack } from "./stack.js";
import { until } from "./until.js";

describe("the test harness", () => {
  let stack: Stack;
  beforeEach(async () => {
    stack = await startStack();
  });
  afterEach(() => stack.stop());

  it("gives up on a condition at its deadline, and says how it stood", async () => {
    const failure = (condition) => until(condition, { timeoutMs: 50 }).catch(String);
    expect(await failure(() => expect(1).to.equal(2))).to.include("expected 1 to equal 2");
    expect(await failure(() => new Promise(() => {}))).to.include("never answered");
  });

  it("restarts Redis with its data", async () => {
    await stack.redis.set("kept", "yes");
    await stack.redisServer.restart("SIGKILL");
    expect(await stack.redis.get("kept")).to.equal("yes");
  });

  it("reads server-sent events", async () => {
    const server = createServer((_, response) => response.end(': hi\n\nid: 7\nevent: up\ndata: {"a":1}\n\n'));
    await once(server.listen(0, "127.0.0.1").unref(), "listening");
    const events = await stack.client(`http://127.0.0.1:${server.address().port}`).events("/");
    await events.ended;
    server.close();
    expect(events.received).to.eql([{ id: "7", event: "up", data: { a: 1 } }]);
  });

  it("leaves nothing behind, even of stopped processes", async () => {
    const worker = await stack.startWorker();
    const pids = [worker.pid, ...worker.descendants(), stack.redisServer.process.pid];
    worker.signalGroup("SIGSTOP");
    await stack.stop();
    expect(pids.filter(isAlive)).to.eql([]);
    expect(existsSync(stack.folder)).to.equal(false);
  });
});
