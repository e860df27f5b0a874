import { expect } from "chai";
import { type Api, type Stack, startStack, type Worker } from "../support/stack.js";
import { hasGmp } from "./backends.js";
import { sha256, vectorOf } from "./vectors.js";

describe("the factorial through REST", () => {
  let stack: Stack;
  let api: Api;
  let workers: Worker[];

  before(async () => {
    stack = await startStack({ env: { TUTTI_FACTORIAL_MAX_N: 1_000_000 } });
    const start = (name) => stack.startWorker({ name, env: { TUTTI_FACTORIAL_BACKEND: name } });
    [api, ...workers] = await Promise.all([stack.startApi(), start("auto"), start("bigint")]);
  });
  after(() => stack.stop());

  const submit = (input, chunks?) => api.post("/v1/jobs?waitMs=50000", { type: "factorial", input, chunks });

  it("logs each worker's back end", async () => {
    const lines = await Promise.all(
      workers.map((each) => each.logged(({ msg }) => /^Factorials use/.test(msg))),
    );
    expect(lines[0].msg).to.match(hasGmp ? /^Factorials use GMP \d/ : /slower than GMP/);
    expect(lines[1].msg).to.equal("Factorials use BigInt.");
  });

  it("answers a small one inline, from as many chunks as were asked for", async () => {
    const { status, body } = await submit({ n: 20 }, 4);
    expect([status, body.result]).to.deep.equal([200, "2432902008176640000"]);
    expect((await api.get(`/v1/jobs/${body.id}/chunks`)).body.items).to.have.length(4);
  });

  it("shares 1,000,000! between workers with different back ends", async () => {
    const vector = vectorOf(1_000_000);
    const { body: job } = await submit({ n: vector.n }, 8);
    expect(job).to.include({ status: "completed", resultBytes: vector.digits });

    const result = await api.get(job.resultUrl);
    expect(result.headers["content-type"]).to.match(/^text\/plain/);
    expect(sha256(result.body)).to.equal(vector.sha256);
    const { items } = (await api.get(`/v1/jobs/${job.id}/chunks`)).body;
    expect([...new Set(items.map(({ node }) => node))]).to.have.members(workers.map(({ name }) => name));
  });

  it("refuses a bad n before it makes a job", async () => {
    for (const input of [{ n: -1 }, { n: 1.5 }, { n: "five" }, { n: 1e300 }, {}, { n: 5, m: 1 }, 5]) {
      expect((await submit(input)).status, JSON.stringify(input)).to.equal(400);
    }
  });

  it("names the configured limit", async () => {
    const { status, body } = await submit({ n: 1_000_001 });
    expect(status).to.equal(400);
    expect(body.detail).to.include("1000000");
  });
});
