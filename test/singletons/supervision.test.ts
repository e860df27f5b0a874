import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { until } from "../support/until.js";
import { fixture, pathOf, range, sharedCluster } from "./support.js";

describe("supervised singletons", () => {
  const cluster = sharedCluster(["a", "b"], { workers: [fixture("notebook"), fixture("daemon")] });
  const gate = (name) => join(cluster.stack.folder, name);
  const starts = (count) => ({ state: { starts: count, lines: [] } });

  it("runs one of many simultaneous starts", async () => {
    const answers = await Promise.all(range(20).map(() => cluster.keepOn("daemon/one")));
    expect(answers.map(({ status }) => status).sort()).to.deep.equal([...range(19).map(() => 200), 201]);
    await cluster.becomes("daemon/one", { status: "active", alwaysOn: true, epoch: 1, ...starts(1) });
  });

  it("generates a key, once per Idempotency-Key", async () => {
    const post = (body) =>
      cluster.api.post("/v1/singletons/daemon", body, { "Idempotency-Key": "generated" });
    const [first, again] = [await post({ groups: ["g"] }), await post({ groups: ["g"] })];
    expect([first.status, again.body.key]).to.deep.equal([201, first.body.key]);
    expect(first.headers.location).to.equal(pathOf(`daemon/${first.body.key}`));
    expect((await post({})).status).to.equal(409);
    expect((await cluster.api.post("/v1/singletons/daemon")).body.key).to.not.equal(first.body.key);
  });

  it("restarts a key whose options change", async () => {
    await cluster.keepOn("ticker/t", { args: { everyMs: 3_600_000 } });
    await cluster.becomes("ticker/t", { status: "active" });
    expect((await cluster.keepOn("ticker/t", { args: { everyMs: 20 } })).status).to.equal(200);
    await until(async () => (await cluster.result("ticker/t", "get")).ticks >= 3);
    expect((await cluster.post("ticker/t", "crash")).body.code).to.equal("crashed");
    const { state } = await cluster.becomes("ticker/t", { status: "active", restarts: 1, epoch: 3 });
    expect(state.ticks).to.be.at.least(3);
    expect((await cluster.api.delete(pathOf("ticker/t"))).body.status).to.equal("stopped");
  });

  for (const [restart, afterCrash, afterEnd] of [
    ["permanent", "active", "active"],
    ["transient", "active", "stopped"],
    ["temporary", "stopped", "stopped"],
  ]) {
    it(`leaves a ${restart} key ${afterCrash} after a crash, and ${afterEnd} after a normal end`, async () => {
      const [crashes, stops, returns] = ["crashes", "stops", "returns"].map(
        (how) => `daemon/${restart}-${how}`,
      );
      const outcome = (status) => ({ status, ...starts(status === "active" ? 2 : 1) });
      await Promise.all([crashes, stops].map((id) => cluster.keepOn(id, { restart })));
      await cluster.keepOn(returns, { restart, args: { endsAt: gate(restart) } });
      await cluster.post(crashes, "crash");
      await cluster.call(stops, "finish");
      writeFileSync(gate(restart), "");
      await cluster.becomes(crashes, { ...outcome(afterCrash), error: "asked for" });
      await cluster.becomes(stops, outcome(afterEnd));
      await cluster.becomes(returns, outcome(afterEnd));
    });
  }

  it("backs off, and shows until when", async () => {
    await cluster.keepOn("sluggish/k");
    await cluster.post("sluggish/k", "crash");
    const { retryAt } = await cluster.becomes("sluggish/k", { status: "backoff", node: null, restarts: 1 });
    expect(Date.parse(retryAt) - Date.now()).to.be.within(200_000, 600_000);
  });

  it("fails a key whose budget is spent, with its waiting calls, while its neighbours notice nothing", async () => {
    const neighbours = range(6).map((index) => `daemon/neighbour-${index}`);
    await Promise.all(neighbours.map((id) => cluster.keepOn(id)));
    const args = { brokenUntil: gate("mended") };
    await cluster.keepOn("daemon/broken", { args });
    expect((await cluster.post("daemon/broken", "read")).body).to.include({
      status: 409,
      code: "singleton_failed",
    });
    await cluster.becomes("daemon/broken", {
      status: "failed",
      error: "cannot start",
      restarts: 3,
      pending: 0,
    });
    expect((await cluster.post("daemon/broken", "read")).body.detail).to.include("cannot start");
    for (const id of neighbours) expect(await cluster.call(id, "read")).to.include({ epoch: 1 });

    writeFileSync(gate("mended"), "");
    expect((await cluster.keepOn("daemon/broken", { args })).status).to.equal(201);
    await cluster.becomes("daemon/broken", { status: "active", ...starts(1) });
  });

  for (const [method, error] of [
    ["throwLater", "thrown from a timer"],
    ["rejectLater", "nobody awaited this"],
  ]) {
    it(`crashes only its own key with an error that is ${error}`, async () => {
      await cluster.keepOn(`daemon/${method}`, { node: "a" });
      await cluster.keepOn(`daemon/beside-${method}`, { node: "a" });
      await cluster.call(`daemon/beside-${method}`, "read");
      await cluster.call(`daemon/${method}`, method);
      await cluster.becomes(`daemon/${method}`, { status: "active", restarts: 1, error });
      expect(await cluster.call(`daemon/beside-${method}`, "read")).to.include({ epoch: 1 });
      expect(cluster.logs("stop hook", method)[0].reason).to.equal("crashed");
    });
  }

  it("fails at once a key that needs args and has none", async () => {
    expect((await cluster.keepOn("strict/k", {})).body).to.include({
      status: 400,
      detail: "args.url is missing.",
    });
    expect((await cluster.post("strict/k", "ping")).body.detail).to.include("args.url");
    await cluster.becomes("strict/k", { status: "failed", restarts: 0 });
  });

  it("stops after the calls accepted so far, keeps the state, and starts again on demand", async () => {
    await cluster.keepOn("daemon/stop");
    await cluster.send("daemon/stop", "noteAfterGate", { line: 1, path: gate("stop") });
    await cluster.send("daemon/stop", "note", 2);
    expect((await cluster.api.delete(`${pathOf("daemon/stop")}?waitMs=0`)).status).to.equal(202);
    writeFileSync(gate("stop"), "");
    await cluster.becomes("daemon/stop", {
      status: "stopped",
      alwaysOn: false,
      state: { starts: 1, lines: [1, 2] },
    });
    await until(() => cluster.logs("stop hook", "stop")[0]?.reason === "stopped");
    expect(await cluster.call("daemon/stop", "read")).to.include({ epoch: 2 });
    expect((await cluster.api.delete(pathOf("daemon/unknown"))).status).to.equal(404);
  });

  it("purges state, timers and memberships, and the epoch does not go back", async () => {
    await cluster.keepOn("daemon/purge", { groups: ["doomed"] });
    await cluster.call("daemon/purge", "note", 1);
    const { epoch } = await cluster.call("daemon/purge", "setTimer", { name: "note", afterMs: 600_000 });
    expect((await cluster.api.delete(`${pathOf("daemon/purge")}?purge=true`)).status).to.equal(204);
    expect((await cluster.get("daemon/purge")).status).to.equal(404);
    expect((await cluster.api.get("/v1/groups/doomed")).body.total).to.equal(0);
    await until(() => cluster.logs("stop hook", "purge")[0]?.reason === "stopped");
    const again = await cluster.call("daemon/purge", "read");
    expect(again.result).to.deep.equal([]);
    expect(again.epoch).to.be.above(epoch);
    expect((await cluster.get("daemon/purge")).timers).to.deep.equal([]);
  });

  it("reports events over REST, resumably, and to listeners that may throw", async () => {
    const events = await cluster.api.events("/v1/events");
    await cluster.keepOn("daemon/loud");
    await cluster.post("daemon/loud", "crash");
    await cluster.becomes("daemon/loud", { status: "active", epoch: 2 });
    await cluster.api.delete(pathOf("daemon/loud"));
    const story = (reader) => reader.received.filter(({ data }) => data.key === "loud");
    await until(() => story(events).length === 4);
    const names = story(events).map(({ event }) => event);
    expect(names).to.deep.equal(
      ["started", "crashed", "started", "stopped"].map((name) => `singleton.${name}`),
    );

    const resumed = await cluster.api.events("/v1/events", { "Last-Event-ID": story(events)[1].id });
    await until(() => story(resumed).length === 2);
    expect(story(resumed)).to.deep.equal(story(events).slice(2));
    await until(() => cluster.logs("heard a crash", "loud").length === 2);
    expect((await cluster.api.get("/v1/events?after=yesterday")).status).to.equal(400);
  });
});
