import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { until } from "../support/until.js";
import { fixture, pathOf, range, sharedCluster } from "./support.js";

describe("singletons together and over time", () => {
  const cluster = sharedCluster(["a", "b"], { workers: [fixture("notebook")] });
  const lines = async (id) => (await cluster.get(id)).state?.lines ?? [];

  describe("timers", () => {
    it("wake an idle key, once", async () => {
      const set = Date.now();
      await cluster.call("dozy/once", "setTimer", {
        name: "alarm",
        method: "note",
        args: "rang",
        afterMs: 1500,
      });
      const { timers } = await cluster.get("dozy/once");
      expect(Date.parse(timers[0].at) - set).to.be.at.least(1450);
      await cluster.becomes("dozy/once", {
        status: "idle",
        epoch: 2,
        state: { lines: ["rang"] },
        timers: [],
      });
    });

    it("repeat until they are cleared, and a name is set once", async () => {
      await cluster.call("notebook/repeat", "setTimer", { name: "note", args: "old", afterMs: 600_000 });
      await cluster.call("notebook/repeat", "setTimer", { name: "note", args: "new", everyMs: 20 });
      await until(async () => (await lines("notebook/repeat")).length >= 3);
      expect((await cluster.get("notebook/repeat")).timers).to.have.length(1);
      await cluster.call("notebook/repeat", "clearTimer", '"note"');
      expect((await cluster.get("notebook/repeat")).timers).to.deep.equal([]);
      expect(await lines("notebook/repeat")).to.not.include("old");
    });

    it("are checked when they are set", async () => {
      const detail = async (options) => (await cluster.post("notebook/bad", "setTimer", options)).body.detail;
      expect(await detail({ name: "not", afterMs: 1 })).to.include('Did you mean "note"?');
      expect(await detail({ name: "note" })).to.include("afterMs is undefined");
      expect(await detail({ name: "note", evryMs: 1 })).to.include('Did you mean "everyMs"?');
    });
  });

  it("holds a delayed send back without holding up later calls", async () => {
    const sent = Date.now();
    const callId = await cluster.send("dozy/delay", "note", '"delayed"', "?delayMs=1500");
    await cluster.send("dozy/delay", "note", '"prompt"');
    await cluster.outcome(callId);
    expect(Date.now() - sent).to.be.at.least(1500);
    expect(await lines("dozy/delay")).to.deep.equal(["prompt", "delayed"]);
  });

  it("drops a state at its maximum age, and then the key", async () => {
    const { epoch } = await cluster.call("fleeting/k", "note", 1);
    await cluster.call("fleeting/stopped", "finish");
    for (const id of ["fleeting/k", "fleeting/stopped"])
      await until(async () => (await cluster.get(id)).status === 404);
    const again = await cluster.call("fleeting/k", "read");
    expect(again.result).to.deep.equal([]);
    expect(again.epoch).to.be.above(epoch);
  });

  it("delivers ctx.send in order, to itself too, and checks the target", async () => {
    const sends = range(250).map((line) => ["notebook", "inbox", "note", line]);
    const callIds = await cluster.result("notebook/sender", "sendAll", [
      ...sends,
      ["notebook", "sender", "note", "me"],
    ]);
    await until(
      async () => (await lines("notebook/inbox")).length === 250 && (await lines("notebook/sender")).length,
    );
    expect(await lines("notebook/inbox")).to.deep.equal(range(250));
    expect((await cluster.outcome(callIds[9])).result).to.equal(10);
    expect((await cluster.post("notebook/sender", "sendAll", [["notebok", "x", "note"]])).body.code).to.equal(
      "unknown_type",
    );
  });

  describe("ctx.call", () => {
    it("gives the callee's result or error", async () => {
      expect(await cluster.result("notebook/p", "relay", { route: ["q", "r"] })).to.equal("reached r");
      expect((await cluster.post("notebook/p", "ask", ["notebook", "q", "fail"])).body.detail).to.equal(
        "no <b>luck</b>",
      );
    });

    it("shows a cycle", async () => {
      const { body } = await cluster.post("notebook/A", "relay", { route: ["B", "A"] });
      expect(body.code).to.equal("call_cycle");
      expect(body.detail).to.include("notebook/A → notebook/B → notebook/A");
    });

    it("breaks a cycle between two requests by failing one of them", async () => {
      const path = join(cluster.stack.folder, "gate");
      const x = await cluster.send("notebook/X", "relay", { route: ["Y"], path });
      const y = await cluster.send("notebook/Y", "relay", { route: ["X"], path });
      writeFileSync(path, "");
      expect((await cluster.outcome(x)).error.message).to.include("notebook/X → notebook/Y → notebook/X");
      expect((await cluster.outcome(y)).result).to.equal("reached X");
    });
  });

  describe("groups", () => {
    const member = (group, id) => `/v1/groups/${group}/members/${id}`;

    it("take members without starting them, and let them go", async () => {
      expect((await cluster.api.put(member("a%2Fb", "counter/m"))).status).to.equal(201);
      const again = await cluster.api.put(member("a%2Fb", "counter/m"));
      expect([again.status, again.body.status, again.body.groups]).to.deep.equal([200, "idle", ["a/b"]]);
      expect((await cluster.api.delete(member("a%2Fb", "counter/m"))).status).to.equal(204);
      expect((await cluster.api.delete(member("a%2Fb", "counter/m"))).status).to.equal(404);
      expect((await cluster.api.get("/v1/groups/a%2Fb")).body).to.deep.equal({
        items: [],
        nextCursor: null,
        total: 0,
      });
    });

    it("gather an outcome for each member", async () => {
      for (const id of ["counter/g1", "counter/g2", "cache/g3"]) await cluster.api.put(member("mixed", id));
      const { status, body } = await cluster.api.post("/v1/groups/mixed/call/add", { by: 2 });
      expect(status).to.equal(200);
      const outcomes = body.items.map(({ key, result, error }) => [key, result ?? error.code]);
      expect(outcomes).to.deep.equal([
        ["g3", "unknown_method"],
        ["g1", 2],
        ["g2", 2],
      ]);
    });

    it("add no work for a repeated request, even with new members", async () => {
      const send = () => cluster.api.post("/v1/groups/once/send/add", undefined, { "Idempotency-Key": "k" });
      await cluster.api.put(member("once", "counter/early"));
      const first = await send();
      await cluster.api.put(member("once", "counter/late"));
      expect([first.status, (await send()).body]).to.deep.equal([202, first.body]);
      const { body } = await cluster.api.post("/v1/groups/once/call/get");
      expect(body.items.map(({ result }) => result)).to.deep.equal([1, 0]);
    });
  });

  it("lists, counts, filters and pages", async () => {
    const keys = range(45).map((index) => `List-${index}é`);
    const owners = await Promise.all(
      keys.map(async (key) => (await cluster.call(`counter/${key}`, "add")).node),
    );
    await cluster.api.delete(pathOf(`counter/${keys[0]}`));
    const paged = [];
    for (let cursor = ""; cursor !== null; ) {
      const { body } = await cluster.api.get(`/v1/singletons?type=counter&q=list-&limit=10&cursor=${cursor}`);
      expect(body.total).to.equal(45);
      paged.push(...body.items.map(({ key }) => key));
      cursor = body.nextCursor;
    }
    expect(paged).to.deep.equal(keys.toSorted());
    expect((await cluster.list("q=list-&status=stopped")).items.map(({ key }) => key)).to.deep.equal([
      keys[0],
    ]);
    const onA = owners.slice(1).filter((node) => node === "a").length;
    expect((await cluster.list("q=list-&status=active&node=a")).total).to.equal(onA);
    expect((await cluster.list("type=count")).total).to.equal(0);
    const { body } = await cluster.api.get("/v1/singletons?type=counter&limit=7");
    const next = await cluster.api.get(`/v1/singletons?type=counter&limit=7&cursor=${body.nextCursor}`);
    expect(next.body.items).to.deep.equal((await cluster.list("type=counter")).items.slice(7, 14));
    expect((await cluster.api.get("/v1/singletons?cursor=*")).status).to.equal(400);
  });
});
