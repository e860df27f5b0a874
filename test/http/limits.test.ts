import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { type IncomingMessage, request } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import type { Answer } from "../support/http.js";
import { type Api, type Stack, startStack } from "../support/stack.js";
import { until } from "../support/until.js";
import { ECHO, SCRIPTED, scrape } from "./support.js";

const MiB = 2 ** 20;
const SAY = "/v1/singletons/echo/a/call/say";

describe("limits", () => {
  let stack: Stack;
  let api: Api;

  const openWaits = (count: number) => until(async () => (await scrape(api)).tutti_open_waits === count);

  function expectRefusal({ status, headers, body }: Answer, expected: [number, string, string]) {
    expect([status, body.code]).to.eql(expected.slice(0, 2));
    expect(body.detail).to.include(expected[2]);
    expect(headers["retry-after"]).to.equal(status === 429 ? "1" : undefined);
  }

  before(async () => {
    const env = {
      TUTTI_MAX_BODY_BYTES: 1000,
      TUTTI_MAX_STATE_BYTES: 2000,
      TUTTI_MAX_CHUNKS: 4,
      TUTTI_MAX_MAILBOX_DEPTH: 3,
      TUTTI_MAX_QUEUED_JOBS: 2,
      TUTTI_MAX_OPEN_WAITS: 2,
    };
    stack = await startStack({ env, workers: [SCRIPTED, ECHO] });
    [api] = await Promise.all([stack.startApi(), stack.startWorker()]);
  });
  after(() => stack.stop());

  it("take a body of exactly the limit, and no byte more, packed or not", async () => {
    const body = JSON.stringify("x".repeat(998));
    const tooLarge: [number, string, string] = [413, "body_too_large", "TUTTI_MAX_BODY_BYTES"];
    expect((await api.post(SAY, body)).status).to.equal(200);
    expectRefusal(await api.post(SAY, `${body} `), tooLarge);
    expectRefusal(await api.post(SAY, gzipSync(`${body} `), { "content-encoding": "gzip" }), tooLarge);
  });

  for (const headers of [{ "content-length": 1e10 }, { "transfer-encoding": "chunked" }]) {
    it(`refuse a large body before its end, with ${Object.keys(headers)}`, async () => {
      const upload = request(api.url + SAY, { method: "POST", headers, agent: false }).on("error", () => {});
      upload.write(" ".repeat(1001));
      const [response] = await once(upload, "response");
      upload.destroy();
      expect(response.statusCode).to.equal(413);
    });
  }

  it("take 100 levels of nesting, and no more", async () => {
    const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);
    expect(JSON.stringify((await api.post(SAY, nested(100))).body.result.args)).to.equal(nested(100));
    expectRefusal(await api.post(SAY, nested(101)), [400, "too_deep", "100 levels"]);
  });

  it("refuse too many chunks, whether asked for or made", async () => {
    const asked = await api.post("/v1/jobs", { type: "script", input: [{}], chunks: 5 });
    expectRefusal(asked, [400, "too_many_chunks", "TUTTI_MAX_CHUNKS"]);
    const made = await api.post("/v1/jobs?waitMs=30000", { type: "script", input: [{ times: 5 }] });
    expect(made.body.error.code).to.equal("too_many_chunks");
  });

  it("fail the call that makes a state too large, and keep the state before it", async () => {
    await api.post("/v1/singletons/echo/big/call/keep", { bytes: 3 });
    const grown = await api.post("/v1/singletons/echo/big/call/keep", { bytes: 2000 });
    expectRefusal(grown, [422, "state_too_large", "TUTTI_MAX_STATE_BYTES"]);
    expect((await api.get("/v1/singletons/echo/big")).body.state).to.eql({ kept: "xxx" });
  });

  it("refuse a call to a full mailbox, and no other key's", async () => {
    const send = () => api.post("/v1/singletons/echo/full/send/waitFor", { file: "go" });
    for (let count = 0; count < 3; count++) expect((await send()).status).to.equal(202);
    expectRefusal(await send(), [429, "mailbox_full", "TUTTI_MAX_MAILBOX_DEPTH"]);
    expect((await api.post(SAY)).status).to.equal(200);
    writeFileSync(join(stack.folder, "go"), "");
    await until(async () => (await send()).status === 202);
  });

  it("refuse a job beyond the backlog, until one ends", async () => {
    const submit = (id: string) => api.post("/v1/jobs", { type: "plain", input: {}, id, delayMs: 600_000 });
    for (const id of ["a", "b"]) expect((await submit(id)).status).to.equal(202);
    expectRefusal(await submit("c"), [429, "backlog_full", "TUTTI_MAX_QUEUED_JOBS"]);
    await api.post("/v1/jobs/b/cancel");
    expect((await submit("c")).status).to.equal(202);
    for (const id of ["a", "c"]) await api.post(`/v1/jobs/${id}/cancel`);
  });

  it("refuse a wait beyond the limit before it adds work, and free the place of a client that leaves", async () => {
    const add = (query: string) => api.post(`/v1/singletons/counter/waits/call/add${query}`);
    const streams = [await api.events("/v1/events"), await api.events("/v1/events")];
    expectRefusal(await add(""), [429, "too_many_waits", "TUTTI_MAX_OPEN_WAITS"]);
    expect((await api.get("/v1/events")).status).to.equal(429);
    expect((await add("?waitMs=0")).status).to.equal(202);
    for (const stream of streams) stream.close();
    await openWaits(0);
    expect((await add("")).body.result).to.equal(2);
  });

  it("hold no stream open for a HEAD", async () => {
    expect((await api.request("HEAD", "/v1/events")).status).to.equal(200);
    await openWaits(0);
  });

  describe("for a reader that has stopped reading", () => {
    const SIZE = 64 * MiB;
    const sentByRedis = async () =>
      Number(/total_net_output_bytes:(\d+)/.exec(await stack.redis.info("stats"))?.[1]);

    /** What the API has fetched by the time that it fetches no more: all that it can hold, with the sockets' buffers. */
    async function stall(path: string): Promise<{ response: IncomingMessage; fetched: number }> {
      const start = await sentByRedis();
      const response = await api.stall(path);
      let last = start;
      await until(
        async () => {
          const before = last;
          last = await sentByRedis();
          return last - start > MiB && last - before < MiB / 4;
        },
        { everyMs: 400 },
      );
      return { response, fetched: last - start };
    }

    async function read(response: IncomingMessage, bytes: number): Promise<number> {
      let received = 0;
      for await (const part of response) {
        received += part.length;
        if (received >= bytes) break;
      }
      return received;
    }

    it("leave the rest of a result in Redis", async () => {
      const { body } = await api.post("/v1/jobs?waitMs=50000", { type: "plain", input: { stores: SIZE } });
      const { response, fetched } = await stall(body.resultUrl);
      expect(fetched).to.be.below(SIZE / 2);
      expect(await read(response, Number.POSITIVE_INFINITY)).to.equal(SIZE);
    });

    it("leave the rest of the events in Redis", async () => {
      const event = JSON.stringify({ error: "x".repeat(SIZE / 8192) });
      const add = () => stack.redis.xadd("tutti:{meta}:events", "*", "job.failed", event);
      await Promise.all(Array.from({ length: 8192 }, add));
      const { response, fetched } = await stall("/v1/events?after=0-0");
      expect(fetched).to.be.below(SIZE / 2);
      expect(await read(response, SIZE)).to.be.at.least(SIZE);
    });
  });
});
