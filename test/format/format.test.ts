import { readFileSync } from "node:fs";
import { expect } from "chai";
import { Cluster } from "../singletons/support.js";
import { startStack } from "../support/stack.js";
import { until } from "../support/until.js";
import { restore } from "./data-set.js";

// However old the data gets, retention must not be what removes it.
const CENTURY_MS = 100 * 365 * 86_400_000;
const env = Object.fromEntries(
  ["JOB", "CALL", "IDEMPOTENCY"].map((what) => [`TUTTI_${what}_RETENTION_MS`, CENTURY_MS]),
);
const once = { "Idempotency-Key": "once" };

describe("data stored in format 1", () => {
  const cluster = new Cluster();
  const job = async (id) => (await cluster.api.get(`/v1/jobs/${id}?waitMs=30000`)).body;

  before(async () => {
    cluster.stack = await startStack({ workers: [new URL("workers.js", import.meta.url)], env });
    const lines = readFileSync(new URL("format-1.jsonl", import.meta.url), "utf8")
      .trimEnd()
      .split("\n");
    await restore(
      cluster.stack.redis,
      lines.map((line) => JSON.parse(line)),
    );
    [cluster.api] = await Promise.all([cluster.stack.startApi(), cluster.join("opener")]);
  });
  after(() => cluster.stop());

  it("has its ended jobs, with their chunks, pages and idempotency records", async () => {
    const completed = await job("completed");
    expect(completed).to.deep.include({ status: "completed", result: ["1 saved", "4 saved", "9 saved"] });
    expect(
      (await cluster.api.get("/v1/jobs/completed/chunks")).body.items.map(({ node }) => node),
    ).to.deep.equal(["saver", "saver", "saver"]);
    expect((await cluster.api.get("/v1/jobs/large/result")).body).to.equal("Tutti!\n".repeat(10_000));
    expect((await job("cancelled")).status).to.equal("cancelled");
    expect((await cluster.api.post("/v1/jobs", { type: "poem", input: 1 }, once)).status).to.equal(409);
    expect((await cluster.api.get("/v1/jobs?type=squares")).body.items).to.have.length(7);
  });

  it("finishes the jobs that were under way, from the products that they had, and in their order", async () => {
    expect((await job("failed")).error.message).to.equal("three is too many");
    await cluster.api.post("/v1/jobs/failed/retry");
    for (const id of ["failed", "running"])
      expect((await job(id)).result).to.deep.equal(["1 saved", "4 saved", "9"]);
    for (const id of ["behind", "queued"]) expect((await job(id)).result).to.deep.equal(["1", "4", "9"]);
    expect(Date.parse((await job("behind")).startedAt)).to.be.at.least(
      Date.parse((await job("running")).finishedAt),
    );
    expect((await cluster.api.get("/v1/jobs/delayed")).body.status).to.equal("queued");
  });

  it("has its schedule", async () => {
    const { body } = await cluster.api.get("/v1/schedules/yearly");
    expect(body).to.deep.include({
      cron: "0 0 1 1 *",
      timezone: "Europe/Paris",
      job: { type: "poem", input: 1 },
    });
    expect(body.nextAt).to.match(/-12-31T23:00:00/);
  });

  it("has its states, and runs the calls that were waiting", async () => {
    expect((await cluster.post("diary/{dé/jà}", "note", '"first"', once)).body).to.include({
      result: 1,
      node: "saver",
    });
    const { result, epoch } = await cluster.call("diary/{dé/jà}", "read");
    const rich = { big: `${2n ** 70n}`, since: new Date(0).toISOString(), bytes: "AP8=", $: "sign" };
    expect(result).to.deep.equal({
      lines: ["first", "second", "third"],
      ...rich,
      kinds: ["BigInt", "Date", "Uint8Array"],
    });
    expect(epoch).to.be.above(1);
    expect(await cluster.get("diary/stopped")).to.nested.include({
      status: "stopped",
      "state.lines[0]": "kept",
    });
  });

  it("fires the timer that was due, keeps the others, and brings the always-on key back", async () => {
    await until(async () => (await cluster.get("diary/timed")).state.lines.includes("rang"));
    expect(await cluster.get("diary/timed")).to.nested.include({
      pending: 1,
      "timers[0].name": "far",
      "timers.length": 1,
    });
    const shown = {
      status: "active",
      node: "opener",
      restart: "transient",
      groups: ["clocks"],
      args: { everyMs: 50 },
    };
    const { state } = await cluster.becomes("ticker/on", shown);
    await until(async () => (await cluster.get("ticker/on")).state.ticks > state.ticks);
  });
});
