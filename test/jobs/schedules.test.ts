import { expect } from "chai";
import { until } from "../support/until.js";
import { Rig } from "./support.js";

describe("schedules", () => {
  const rig = new Rig();
  before(() => rig.start(2));
  after(rig.stop);
  const path = (name) => `/v1/schedules/${encodeURIComponent(name)}`;
  const fired = async (name) =>
    (await rig.api.get("/v1/jobs?limit=1000")).body.items
      .filter(({ schedule }) => schedule === name)
      .reverse();
  const job = { type: "echo", input: 1 };

  for (const [name, timing, periodMs] of [
    ["every", { everyMs: 400 }, 400],
    ["cron", { cron: "* * * * * *" }, 1000],
  ]) {
    it(`fires each time once in a cluster of two: ${name}`, async () => {
      const began = Date.now();
      const { status, body } = await rig.api.put(path(name), { ...timing, job });
      expect(status).to.equal(201);
      await until(async () => (await fired(name)).filter(({ result }) => result === 1).length >= 3);
      expect((await rig.api.delete(path(name))).status).to.equal(204);
      const jobs = await fired(name);
      const firstAt = Date.parse(body.nextAt);
      expect(firstAt).to.be.at.least(name === "every" ? began + periodMs : began);
      for (const [index, { createdAt }] of jobs.entries()) {
        expect(Date.parse(createdAt), "no firing comes before its time").to.be.at.least(
          firstAt + index * periodMs,
        );
      }
      await until(async () => (await rig.keys("queue:_schedules:repeat*")).length === 0);
      expect((await rig.api.get(path(name))).body.code).to.equal("unknown_schedule");
      expect((await rig.api.delete(path(name))).status).to.equal(404);
    });
  }

  it("keeps its timing when it is put again, and takes a change", async () => {
    const hourly = { everyMs: 3_600_000, job };
    const first = await rig.api.put(path("change"), hourly);
    expect(await rig.api.put(path("change"), hourly)).to.deep.include({ status: 200, body: first.body });
    await rig.api.put(path("change"), { cron: "0 0 1 1 *", job });
    await rig.api.put(path("change"), { everyMs: 100, job: { type: "echo", input: 2 } });
    await until(async () => (await fired("change")).length >= 2);
    for (const { input } of await fired("change")) expect(input).to.equal(2);
    const last = await rig.api.put(path("change"), { cron: "0 0 1 1 *", job });
    expect(last.body.nextAt).to.match(/-01-01T00:00:00/);
    await rig.api.delete(path("change"));
  });

  it("does not spin while Redis is out of memory, and then fires again", async () => {
    const { redis } = rig.stack;
    const queue = "tutti:{jobs}:queue:_schedules";
    await rig.api.put(path("full"), { everyMs: 200, job });
    const began = performance.now();
    await redis.config("SET", "maxmemory", "1");
    await until(async () => {
      const [firing] = await redis.lrange(`${queue}:active`, 0, 0);
      return firing && !(await redis.exists(`${queue}:${firing}:lock`));
    }).finally(() => redis.config("SET", "maxmemory", "0"));
    const refused = /cmdstat_rpoplpush:.*rejected_calls=(\d+)/.exec(await redis.info("commandstats"))[1];
    expect(Number(refused), "refused claims").to.be.below((performance.now() - began) / 100);
    const before = (await fired("full")).length;
    await until(async () => (await fired("full")).length > before + 2);
    await rig.api.delete(path("full"));
  });

  it("reads a cron in its time zone, and lists any names in order", async () => {
    const names = ["1", "a:b:1:d:0 9", "b/{c}", "é"];
    for (const name of names.toReversed()) {
      const { body } = await rig.api.put(path(name), { cron: "0 9 1 1 *", timezone: "Asia/Kolkata", job });
      expect(body).to.deep.include({ name, timezone: "Asia/Kolkata", job });
      expect(body.nextAt).to.match(/-01-01T03:30:00/);
    }
    const first = (await rig.api.get("/v1/schedules?limit=3")).body;
    const second = (await rig.api.get(`/v1/schedules?cursor=${first.nextCursor}`)).body;
    expect([...first.items, ...second.items].map(({ name }) => name)).to.deep.equal(names);
    expect(second.nextCursor).to.equal(null);
  });

  it("refuses a schedule that could not fire as meant", async () => {
    const cases = [
      [{ job }, 'either "cron" or "everyMs"'],
      [{ cron: "* * * * *", everyMs: 500, job }, 'either "cron" or "everyMs"'],
      [{ everyMs: 500, timezone: "UTC", job }, 'goes with "cron"'],
      [{ cron: "0 9", job }, "five or six fields"],
      [{ cron: "61 * * * *", job }, "61"],
      [{ cron: "0 0 31 2 *", job }, "not usable"],
      [{ cron: "0 9 * * *", timezone: "Europe/Pariss", job }, 'Did you mean "Europe/Paris"?'],
      [{ everyMs: 500, job: { type: "sum", input: { to: "x" } } }, "input.to"],
      [{ everyMs: 500, job: { type: "echo", id: "fixed" } }, '"job.id"'],
    ];
    for (const [schedule, text] of cases) {
      const { body } = await rig.api.put(path("bad"), schedule);
      expect(body.status, JSON.stringify(schedule)).to.equal(400);
      expect(body.detail).to.include(text);
    }
    expect((await rig.api.get(path("bad"))).status).to.equal(404);
  });
});
