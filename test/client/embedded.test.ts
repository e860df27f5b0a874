import { once } from "node:events";
import type { Server } from "node:http";
import { expect } from "chai";
import express from "express";
import { createClient } from "../../dist/src/client/index.js";
import { type Api, createApi, startWorker, type Worker } from "../../dist/src/server/index.js";
import { type Stack, startStack } from "../support/stack.js";
import { until } from "../support/until.js";
import { all, failure } from "./support.js";

const token = "a-token-for-this-test";

describe("tutti-jobs/server", () => {
  let stack: Stack;
  let common: object;
  let api: Api;
  let worker: Worker;
  let server: Server;
  let url: string;
  before(async () => {
    stack = await startStack();
    common = { redisUrl: stack.redisUrl, logLevel: "silent" };
    const workers = [new URL("fixtures/workers.js", import.meta.url)];
    [api, worker] = await Promise.all([
      createApi({ ...common, token }),
      startWorker({ ...common, workers, nodeName: "mine", processes: 1, graceMs: "1001ms" }),
    ]);
    const app = express().set("json spaces", 1).set("query parser", false);
    app.use("/parsed", express.json(), api.middleware);
    app.use(api.middleware);
    app.post("/v1/own", express.json(), (request, response) => response.json(request.body));
    server = app.listen(0, "127.0.0.1");
    await once(server, "listening");
    url = `http://127.0.0.1:${server.address().port}`;
  });
  after(async () => {
    server.close().closeAllConnections();
    await Promise.all([api.close(), worker.close()]).finally(() => stack.stop());
  });

  it("serves at the root, and under a path behind the app's own parser", async () => {
    for (const path of ["", "/parsed"]) {
      const tutti = createClient({ url: `${url}${path}/`, token });
      const job = await tutti.jobs.wait(await tutti.jobs.submit("factorial", { n: 20 }));
      expect(job).to.include({
        result: "2432902008176640000",
        resultUrl: `${path}/v1/jobs/${job.id}/result`,
      });
      const counter = tutti.singleton("counter", `at ${path}`);
      expect([await counter.call("add"), await counter.call("add", { by: 2 })]).to.eql([1, 3]);
      expect(await all(tutti.jobs.list({ type: "echo" }))).to.eql([]);
      expect(await failure(all(createClient({ url: url + path }).nodes()))).to.include({ status: 401 });
    }
  });

  it("leaves the app's own routes as they were", async () => {
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: "[1]" };
    expect(await (await fetch(`${url}/v1/own`, init)).text()).to.equal("[\n 1\n]");
    const astray = await failure(all(createClient({ url: `${url}/elsewhere` }).nodes()));
    expect(astray).to.include({ code: "unexpected_answer", status: 404 });
  });

  it("checks options as it checks settings", async () => {
    for (const [start, options, message] of [
      [startWorker, { leaseMS: 1000 }, 'startWorker: unknown option "leaseMS". Did you mean "leaseMs"?'],
      [startWorker, { processes: 0 }, 'startWorker: "processes" cannot be "0". Use a whole number from 1'],
      [startWorker, { workers: [{ kind: "job" }] }, "Give the path of the file that exports it."],
      [createApi, { port: 0 }, 'createApi: unknown option "port".'],
      [createApi, { token: "" }, 'createApi: "token" cannot be "".'],
    ]) {
      expect((await failure(start({ ...common, ...options }))).message).to.include(message);
    }
  });

  it("closes while a caller waits, who is answered", async () => {
    const tutti = createClient({ url, token, retryForMs: 0 });
    const body = { type: "echo", id: "later", delayMs: 600_000 };
    const waiting = tutti.request("POST", "/v1/jobs", { query: { waitMs: 600_000 }, body });
    await until(() => tutti.jobs.get("later"));
    await worker.close();
    await until(async () => (await all(tutti.nodes())).length === 0);
    await api.close();
    expect(await waiting).to.include({ status: "queued" });
  });
});
