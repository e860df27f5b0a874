import { expect } from "chai";
import { Rig } from "./support.js";

describe("requests for jobs", () => {
  const rig = new Rig();
  before(() => rig.start(1, { env: { TUTTI_MAX_QUEUED_JOBS: 30 } }));
  after(rig.stop);
  const post = (body, key?) => rig.api.post("/v1/jobs?waitMs=20000", body, key && { "idempotency-key": key });
  const list = async (query) => (await rig.api.get(`/v1/jobs?${new URLSearchParams(query)}`)).body;
  const ids = async (query) => (await list(query)).items.map(({ id }) => id);

  it("makes one job and one set of chunks of the same id sent many times at once", async () => {
    const request = { type: "script", id: "twice", input: [{ name: "twice", times: 3 }] };
    const answers = await Promise.all(Array.from({ length: 20 }, () => post(request)));
    for (const { body } of answers) expect(body).to.deep.equal(answers[0].body);
    expect(answers[0].body.status).to.equal("completed");
    expect((await rig.api.post("/v1/jobs", request)).status).to.equal(200);
    expect(rig.journal("twice")).to.have.length(6);
    expect((await post({ ...request, input: [] })).body).to.include({ status: 409, code: "id_conflict" });
  });

  it("gives the first outcome for a repeated Idempotency-Key, and adds no work", async () => {
    const first = await post({ type: "plain", input: { name: "once", value: 1 } }, "k");
    const second = await post({ input: { value: 1, name: "once" }, type: "plain" }, "k");
    expect(second.body).to.deep.equal(first.body);
    expect((await post({ type: "plain", input: {} }, "k")).body).to.include({ code: "idempotency_conflict" });
    await rig.api.delete(`/v1/jobs/${first.body.id}`);
    const late = await post({ type: "plain", input: { name: "once", value: 1 } }, "k");
    expect(late.body).to.include({ status: 404, code: "job_expired" });
    expect(rig.journal("once")).to.deep.equal(["start once", "end once"]);
  });

  it("takes any text for an id, and lets it be used again after a delete", async () => {
    for (const id of ["7", "a:b/c", "{meta}", "wait", "__proto__", "<b>é😀 %", "\u0000\n", "x".repeat(256)]) {
      const { body, headers } = await post({ type: "echo", id, input: 1 });
      expect(body).to.include({ id, result: 1 });
      expect((await rig.api.get(body.resultUrl)).body).to.equal(1);
      expect((await rig.api.delete(headers.location)).status).to.equal(204);
      expect((await rig.api.get(headers.location)).body).to.include({ status: 404, code: "unknown_job" });
      expect((await post({ type: "echo", id, input: 2 })).body.result).to.equal(2);
    }
  });

  it("names the cause when it refuses a request, and stores nothing", async () => {
    const before = await ids({ limit: 1 });
    const cases = [
      [{ type: "summ" }, 404, 'Did you mean "sum"?'],
      [{ type: "sum", input: { to: -1 } }, 400, "input.to is -1"],
      [{ type: "echo", chunk: 2 }, 400, 'Did you mean "chunks"?'],
      [{ type: "echo", chunks: 0 }, 400, '"chunks"'],
      [{ type: "echo", chunks: 100_001 }, 400, "TUTTI_MAX_CHUNKS"],
      [{ type: "echo", priority: 1.5 }, 400, '"priority"'],
      [{ type: "echo", id: "" }, 400, "is empty"],
      [{ type: "echo", key: "é".repeat(129) }, 400, "258 bytes"],
      [{ type: "echo", delayMs: 50, deadlineMs: 50 }, 400, "could never run"],
    ];
    for (const [request, status, text] of cases) {
      const { body } = await post(request);
      expect(body.status, JSON.stringify(request)).to.equal(status);
      expect(body.detail).to.include(text);
    }
    expect(await ids({ limit: 1 })).to.deep.equal(before);
    expect((await list({ cursor: "x" })).code).to.equal("invalid_cursor");
  });

  it("answers 404 on every route of an unknown job", async () => {
    const routes = [
      "GET ",
      "GET ?waitMs=9000",
      "GET /result",
      "GET /chunks",
      "GET /events",
      "POST /cancel",
      "POST /retry",
      "DELETE ",
    ];
    for (const [method, rest] of routes.map((route) => route.split(" "))) {
      expect((await rig.api.request(method, `/v1/jobs/nobody${rest}`)).body.code, rest).to.equal(
        "unknown_job",
      );
    }
  });

  it("lists the newest first, by filters and by text", async () => {
    await rig.run("echo", { city: 'Oslo "Nord"' }, { id: "list-1" });
    await rig.run("plain", { permanent: "x" }, { id: "list-2" });
    await rig.run("echo", `${"x".repeat(100_000)} 100%oslo`, { id: "list-3" });
    expect(await ids({ q: "LIST-" })).to.deep.equal(["list-3", "list-2", "list-1"]);
    expect(await ids({ q: "oslo" })).to.deep.equal(["list-3", "list-1"]);
    expect(await ids({ q: '"Nord"' })).to.deep.equal(["list-1"]);
    expect(await ids({ q: "0%o" })).to.deep.equal(["list-3"]);
    expect(await ids({ status: "failed" })).to.deep.equal(["list-2"]);
    expect(await ids({ type: "echo", status: "completed", q: "list" })).to.deep.equal(["list-3", "list-1"]);
    expect(await ids({ type: "echo", status: "failed" })).to.be.empty;
    const [long] = (await list({ limit: 1 })).items;
    expect(long).to.include.keys("inputBytes", "resultUrl").and.not.have.any.keys("input", "result");
  });

  it("pages without a gap or a repeat, also where a search stops for its cost", async () => {
    for (let count = 0; count < 5; count++) await rig.run("plain", { filler: "f".repeat(900_000) });
    async function pages(query) {
      const found = [await list(query)];
      while (found.at(-1).nextCursor) found.push(await list({ ...query, cursor: found.at(-1).nextCursor }));
      return found.map(({ items }) => items.map(({ id }) => id));
    }
    expect((await pages({ limit: 3 })).flat()).to.deep.equal(await ids({ limit: 1000 }));
    expect(await pages({ q: "nord" })).to.deep.equal([[], ["list-1"]]);
  });

  it("refuses more than the limit of unfinished jobs, and recovers", async () => {
    const later = { type: "echo", delayMs: 600_000 };
    const answers = await Promise.all(Array.from({ length: 35 }, () => rig.api.post("/v1/jobs", later)));
    const [refused, accepted] = [429, 202].map((status) => answers.filter((each) => each.status === status));
    expect([refused.length, accepted.length]).to.deep.equal([5, 30]);
    expect(refused[0].headers).to.have.property("retry-after");
    await rig.cancel(accepted[0].body.id);
    expect((await rig.run("echo", 1)).result).to.equal(1);
  });

  it("shows each type's queue in Bull Board", async () => {
    const { body } = await rig.api.get("/dashboard/queues/api/queues");
    expect(body.queues.map(({ name }) => name)).to.include.members(["echo", "script", "_schedules"]);
  });
});
