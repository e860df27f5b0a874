import { expect } from "chai";
import { isAlive } from "../support/process.js";
import { until } from "../support/until.js";
import { Rig } from "./support.js";

describe("keyed jobs", () => {
  const rig = new Rig();
  before(() => rig.start(2, { env: { TUTTI_LEASE_MS: 2000, TUTTI_PROCESSES: 2 } }));
  after(rig.stop);

  it("run one at a time in the order accepted, plain or split, through retries", async () => {
    const [ids, expected] = [[], []];
    for (let turn = 0; turn < 12; turn++) {
      const name = `order${turn}`;
      const [type, input, starts, ends] =
        turn % 2 ? ["plain", { name, throws: 1 }, 2, 1] : ["script", [{ name, ms: 10, times: 3 }], 3, 3];
      ids.push(await rig.submit(type, input, { key: "tenant {é}/1", priority: -turn }));
      expected.push(...Array(starts + ends).fill(name));
    }
    for (const id of ids) expect((await rig.ended(id)).status).to.equal("completed");
    expect(rig.journal("order").map((line) => line.split(" ")[1])).to.deep.equal(expected);
    const { items } = (await rig.api.get(`/v1/jobs?key=${encodeURIComponent("tenant {é}/1")}`)).body;
    expect(items.map(({ id }) => id)).to.deep.equal(ids.toReversed());
  });

  it("hold up no other key, say why they wait, and skip a job that was cancelled in line", async () => {
    const submit = (name, more = {}) => rig.submit("plain", { name, ...more }, { key: "busy" });
    await submit("busy1", { waitFor: "busy" });
    const [second, third] = [await submit("busy2"), await submit("busy3")];
    await rig.noted("start busy1");
    expect((await rig.run("plain", {}, { key: "free" })).status).to.equal("completed");
    expect((await rig.job(third)).waiting.reason).to.equal("key");
    await rig.cancel(second);
    await rig.api.post(`/v1/jobs/${second}/retry`);
    rig.open("busy");
    await rig.ended(second);
    const lines = ["busy1", "busy3", "busy2"].flatMap((name) => [`start ${name}`, `end ${name}`]);
    expect(rig.journal("busy"), "a retry goes to the back").to.deep.equal(lines);
  });

  it("let the next begin only once a cancelled one has really stopped", async () => {
    const first = await rig.submit("plain", { name: "deaf", spinFor: "never" }, { key: "deaf" });
    const second = await rig.submit("plain", { name: "after-deaf" }, { key: "deaf" });
    await rig.noted("start deaf");
    const [{ pid }] = await rig.running(first);
    await rig.cancel(first);
    await rig.api.delete(`/v1/jobs/${first}`);
    await rig.ended(second);
    expect(isAlive(pid)).to.equal(false);
  });

  it("do not overlap when only the main process of their node is paused", async () => {
    const id = await rig.submit("plain", { name: "paused", spinFor: "paused" }, { key: "paused" });
    await rig.noted("start paused");
    const [{ node, pid }] = await rig.running(id);
    const parent = rig.workers.find(({ name }) => name === node);
    parent.signal("SIGSTOP");
    try {
      await rig.noted("start paused", 2);
      expect(isAlive(pid), "the first attempt lives").to.equal(false);
    } finally {
      rig.open("paused");
      parent.signal("SIGCONT");
    }
    expect((await rig.ended(id)).status).to.equal("completed");
    expect(rig.journal("paused")).to.deep.equal(["start paused", "start paused", "end paused"]);
  });

  it("keep their order when every node is killed", async () => {
    const ids = [];
    for (const name of ["crash1", "crash2", "crash3"]) {
      ids.push(await rig.submit("plain", { name, waitFor: "crash" }, { key: "crash" }));
    }
    await rig.noted("start crash1");
    await Promise.all(rig.workers.map((worker) => worker.destroy()));
    rig.workers = [await rig.stack.startWorker({ name: "successor" })];
    await rig.noted("start crash1", 2);
    rig.open("crash");
    await rig.ended(ids[2]);
    const lines = ["crash1", "crash2", "crash3"].flatMap((name) => [`start ${name}`, `end ${name}`]);
    expect(rig.journal("crash")).to.deep.equal(["start crash1", ...lines]);
  });

  it("are stopped by a node that cannot reach Redis, and go on afterwards", async () => {
    const id = await rig.submit("plain", { name: "cut", spinFor: "cut" }, { key: "cut", attempts: 1 });
    await rig.noted("start cut");
    const [{ pid }] = await rig.running(id);
    rig.stack.redisServer.process.signal("SIGSTOP");
    await until(() => !isAlive(pid)).finally(() => rig.stack.redisServer.process.signal("SIGCONT"));
    rig.open("cut");
    await until(async () => (await rig.job(id)).status === "completed");
  });
});
