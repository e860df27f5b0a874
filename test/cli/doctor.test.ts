import { expect } from "chai";
import { judgeCores, judgeRedis } from "../../src/cli/doctor/findings.js";
import { type Stack, startStack } from "../support/stack.js";
import { shell } from "./support.js";

describe("tutti doctor", () => {
  let stack: Stack;
  before(async () => {
    stack = await startStack();
  });
  after(() => stack.stop());

  async function doctor(REDIS_URL) {
    const { code, stdout } = await shell("tutti doctor --json", stack.folder, { REDIS_URL });
    const statuses = Object.fromEntries(JSON.parse(stdout).map(({ check, status }) => [check, status]));
    return { code, stdout, ...statuses };
  }

  it("passes the private Redis", async () => {
    const report = await doctor(undefined);
    expect(report).to.include({ code: 0, version: "ok", persistence: "ok", eviction: "ok", cores: "ok" });
    expect(report.gmp).to.be.oneOf(["ok", "warn"]);
  });

  it("finds eviction and a lack of persistence, even where CONFIG is forbidden", async () => {
    await stack.redis.config("SET", "maxmemory-policy", "allkeys-lru");
    await stack.redis.config("SET", "appendonly", "no");
    await stack.redis.acl("SETUSER", "app", "on", ">hunter2", "~*", "+@all", "-config");
    const [found, refused] = await Promise.all(
      ["hunter2", "hunter3"].map((password) => doctor(stack.redisUrl.replace("//", `//app:${password}@`))),
    );
    expect(found).to.include({ code: 1, redis: "ok", persistence: "warn", eviction: "fail" });
    expect(refused).to.include({ code: 1, redis: "fail" });
    expect(found.stdout + refused.stdout)
      .to.include("refused the user name or password")
      .and.not.include("hunter");
  });

  it("judges versions by number, and passes nothing that it could not see", () => {
    const statuses = (facts) => judgeRedis(facts).map(({ status }) => status);
    expect(statuses({})).to.eql(["warn", "warn", "warn"]);
    expect(statuses({ redis_version: "6.0.16" })[0]).to.equal("fail");
    expect(statuses({ redis_version: "10.0.0" })[0]).to.equal("ok");
    expect(statuses({ aof_enabled: "1", aof_last_write_status: "err" })[1]).to.equal("fail");
    expect(judgeCores(8, 2, 64).message).to.match(/^2 usable of 64, but TUTTI_PROCESSES is 8/);
  });
});
