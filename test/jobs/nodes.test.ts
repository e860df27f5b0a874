import { createHash } from "node:crypto";
import { expect } from "chai";
import { vectorOf } from "../factorial/vectors.js";
import { isAlive } from "../support/process.js";
import { until } from "../support/until.js";
import { Rig } from "./support.js";

const LEASE_MS = 1500;

describe("jobs on nodes that come and go", () => {
  const rig = new Rig();
  before(() => rig.start(3, { env: { TUTTI_LEASE_MS: LEASE_MS, TUTTI_GRACE_MS: 3000 } }));
  after(rig.stop);
  const live = () => rig.workers.filter(({ exit }) => !exit);
  const nodeOf = ({ node }) => live().find(({ name }) => name === node);
  const addNode = async (options = {}) =>
    rig.workers.push(await rig.stack.startWorker({ name: `n${rig.workers.length}`, ...options }));

  async function expectMillionFactorial(id) {
    const { body } = await rig.api.get(`/v1/jobs/${id}/result?waitMs=50000`);
    expect(createHash("sha256").update(body).digest("hex")).to.equal(vectorOf(1_000_000).sha256);
  }

  it("computes 1,000,000! on more than one node", async () => {
    const id = await rig.submit("factorial", { n: 1_000_000 });
    await expectMillionFactorial(id);
    expect(new Set((await rig.chunks(id)).map(({ node }) => node)).size).to.be.above(1);
  });

  it("computes it too when a node is killed mid-chunk, and none of that node's children lives on", async () => {
    const [victim] = rig.workers;
    const children = victim.descendants();
    // A frozen process cannot end the chunk that it is given, so the kill is sure to hit one.
    for (const pid of children) process.kill(pid, "SIGSTOP");
    const id = await rig.submit("factorial", { n: 1_000_000 }, { chunks: 12 });
    await until(async () => {
      const { items } = (await rig.api.get(`/v1/jobs/${id}/chunks?reducers=true&limit=1000`)).body;
      return items.some(({ node, status }) => node === victim.name && status === "running");
    });
    victim.signal("SIGKILL");
    for (const pid of children) process.kill(pid, "SIGCONT");
    await expectMillionFactorial(id);
    await until(() => !children.some(isAlive));
  });

  it("does not take a chunk for stalled that computes for many leases without yielding", async () => {
    const id = await rig.submit("plain", { spinFor: "long", tellsAttempt: true });
    await rig.running(id);
    await rig.run("plain", { ms: 3 * LEASE_MS });
    rig.open("long");
    expect((await rig.ended(id)).result).to.equal(1);
  });

  it("ignores the late result of an attempt that was superseded", async () => {
    const id = await rig.submit("script", [
      { name: "late", waitFor: "late", tellsAttempt: true },
      { value: 0 },
    ]);
    await rig.noted("start late");
    const frozen = nodeOf((await rig.chunks(id))[0]);
    frozen.signal("SIGSTOP");
    await rig.noted("start late", 2);
    const successor = nodeOf((await rig.chunks(id))[0]);
    // The first attempt ends, and is reported, while the second cannot be.
    const [second] = await rig.running(id);
    process.kill(second.pid, "SIGSTOP");
    rig.open("late");
    await rig.noted("end late");
    frozen.signal("SIGCONT");
    await rig.run("plain", {});
    expect((await rig.chunks(id))[0]).to.include({ status: "running", node: successor.name });
    process.kill(second.pid, "SIGCONT");
    expect((await rig.ended(id)).result).to.deep.equal([2, 0]);
  });

  it("gives chunks to a node that joins mid-job, and those of a dead node too", async () => {
    const id = await rig.submit("script", [{ name: "join", spinFor: "join", tellsAttempt: true, times: 3 }]);
    const [first] = await rig.running(id, 2);
    await addNode();
    expect((await rig.running(id, 3))[2].node).to.equal(rig.workers.at(-1).name);
    await rig.noted("start join", 3);
    nodeOf(first).signal("SIGKILL");
    await until(() => !isAlive(first.pid));
    rig.open("join");
    expect((await rig.ended(id)).result).to.deep.equal([2, 1, 1]);
  });

  it("drains: one chunk ends, and one goes back to the queue at no cost in attempts", async () => {
    const parts = [
      { name: "drain-short", waitFor: "drain-short" },
      { name: "drain-long", spinFor: "drain-long" },
      { name: "drain-later" },
    ];
    const id = await rig.submit("script", parts, { attempts: 1 });
    await rig.running(id, 2);
    const exits = Promise.all(live().map((worker) => worker.stop()));
    await until(async () => (await rig.job(id)).waiting?.reason === "worker");
    rig.open("drain-short");
    for (const { code } of await exits) expect(code).to.equal(0);
    expect((await rig.chunks(id)).map(({ status }) => status)).to.deep.equal([
      "completed",
      "queued",
      "queued",
    ]);

    await addNode({ workers: [] });
    expect((await rig.run("factorial", { n: 5 })).result, "a node without the type").to.equal("120");
    expect((await rig.job(id)).waiting.message).to.include('No live worker takes jobs of the type "script"');
    rig.open("drain-long");
    await addNode();
    expect((await rig.ended(id)).result).to.deep.equal(parts.map(({ name }) => name));
    expect(rig.journal("drain-short")).to.have.length(2);
  });
});
