import { once } from "node:events";
import { createServer } from "node:http";
import { expect } from "chai";
import { until } from "../support/until.js";
import { range, sharedCluster } from "./support.js";

describe("the singleton examples", () => {
  const workers = ["rate-limiter", "poller"].map(
    (name) => new URL(`../../examples/${name}.ts`, import.meta.url),
  );
  const cluster = sharedCluster(["a"], { workers });

  it("rate-limiter lets ten of a tenant's requests through, and does not count another's", async () => {
    const takes = await Promise.all(range(25).map(() => cluster.result("rate-limiter/acme", "take")));
    expect(takes.filter(({ allowed }) => allowed)).to.have.length(10);
    expect(await cluster.result("rate-limiter/other", "take", { cost: 3 })).to.deep.equal({
      allowed: true,
      remaining: 7,
    });
  });

  it("poller notices changes, and outlasts an outage of its source", async () => {
    let body = "first";
    const source = createServer((request, response) => (body ? response.end(body) : request.destroy()));
    await once(source.listen(0, "127.0.0.1").unref(), "listening");
    await cluster.keepOn("poller/k", {
      args: { url: `http://127.0.0.1:${source.address().port}`, everyMs: 10 },
    });
    await until(async () => (await cluster.get("poller/k")).state?.polls >= 3);
    body = "";
    await until(async () => (await cluster.get("poller/k")).restarts >= 1);
    body = "second";
    await until(async () =>
      expect((await cluster.get("poller/k")).state).to.include({ changes: 2, body: "second" }),
    );
    await cluster.api.delete("/v1/singletons/poller/k");
    source.close();
  });
});
