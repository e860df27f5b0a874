import { writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { clusterPerTest } from "../singletons/support.js";
import { isAlive } from "../support/process.js";
import { until } from "../support/until.js";

describe("nodes", () => {
  const start = clusterPerTest();
  const env = { TUTTI_LEASE_MS: 2000 };

  it("refuse a name that is live, and get theirs back after SIGKILL, leaving no child or queue behind", async () => {
    const cluster = await start(["a", "gone"], { env });
    const twin = cluster.stack.spawn(["worker", "--node-name", "a"]);
    expect((await twin.exited).code).to.not.equal(0);
    expect(twin.stderr).to.include('Another live node is named "a"');

    const events = await cluster.api.events("/v1/events");
    const children = cluster.workers.a.descendants();
    expect(children).to.have.length(2);
    for (const name of ["a", "gone"]) cluster.workers[name].signal("SIGKILL");
    await until(() => !children.some(isAlive));
    expect((await cluster.join("a")).name).to.equal("a");
    await events.find(
      ({ event, data }) => event === "node.down" && data.node === "gone" && data.reason === "lost",
    );
    const [node, ...others] = (await cluster.api.get("/v1/nodes")).body.items;
    expect(others).to.deep.equal([]);
    expect(node).to.deep.include({ name: "a", status: "up", processes: 1, singletons: 0 });
    expect(node.types).to.deep.equal(["cache", "counter", "factorial", "ticker"]);
    await until(async () => (await cluster.stack.redis.keys("*gone*")).length === 0);
  });

  it("are named after the host, made unique", async () => {
    const { stack } = await start([], { env });
    const workers = await Promise.all([stack.startWorker(), stack.startWorker()]);
    expect(workers.map(({ name }) => name).sort()).to.deep.equal([hostname(), `${hostname()}-2`]);
  });

  it("refuse to start on a newer format, as the API does", async () => {
    const { stack } = await start([]);
    expect(await stack.redis.getset("tutti:{meta}:format", 999)).to.equal("1");
    for (const started of [stack.spawn(["worker"]), stack.spawn(["api"])]) {
      expect((await started.exited).code).to.not.equal(0);
      expect(started.stderr).to.include("format 999");
    }
  });

  it("load TypeScript from a folder that has no node_modules, and name a module that fails", async () => {
    const cluster = await start([]);
    const write = (name, text) => {
      writeFileSync(join(cluster.stack.folder, name), text);
      return join(cluster.stack.folder, name);
    };
    const source = (options) =>
      `import { defineSingleton } from "tutti-jobs"; import { z } from "zod";
       export const mine = defineSingleton({ ${options}, methods: { hi: { args: z.object({}), run: () => "hello" } } });`;
    await cluster.join("a", {
      workers: [
        write("mine.ts", `${source('name: "mine" as string')}`),
        write("too.mjs", source('name: "too"')),
      ],
    });
    expect([await cluster.result("mine/k", "hi"), await cluster.result("too/k", "hi")]).to.deep.equal([
      "hello",
      "hello",
    ]);
    const { methods } = (await cluster.api.get("/v1/types")).body.items.find(({ name }) => name === "mine");
    expect(methods[0]).to.nested.include({ name: "hi", "args.type": "object" });

    for (const [path, message] of [
      [write("typo.mjs", source('name: "x", idelMs: 5')), /Cannot load .*typo.mjs: .*Did you mean "idleMs"/],
      [
        write("twin.mjs", source('name: "counter"')),
        /"counter" is defined in both the built-in workers and .*twin.mjs/,
      ],
      [write("empty.mjs", "export {}"), /No definition is exported/],
    ]) {
      const worker = cluster.stack.spawn(["worker", "--workers", path]);
      expect((await worker.exited).code).to.not.equal(0);
      expect(worker.stderr).to.match(message);
    }
  });
});
