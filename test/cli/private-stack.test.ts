import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { type Env, isAlive, TestProcess } from "../support/process.js";
import { freePort } from "../support/redis.js";
import { TUTTI } from "../support/stack.js";
import { until } from "../support/until.js";
import { shell } from "./support.js";

const WORKERS = fileURLToPath(new URL("../client/fixtures/workers.js", import.meta.url));

const FOR_PRODUCTION = { REDIS_URL: "/absent/redis.sock", TUTTI_REDIS_REPLICAS: 1, TUTTI_MIN_NODES: 3 };

describe("tutti, with no server up", () => {
  let folder: string;
  let env: Env;
  beforeEach(async () => {
    folder = mkdtempSync(join(tmpdir(), "tutti-cli-"));
    env = { PORT: await freePort(), TMPDIR: folder, TUTTI_PROCESSES: 1, WORKERS };
  });
  afterEach(() => {
    const left = readdirSync(folder);
    rmSync(folder, { recursive: true });
    expect(left).to.eql([]);
  });

  it("runs a job on a private stack, and shows no token to another program on its port", async () => {
    const heard = [];
    const stranger = createServer(({ method, headers }, response) => {
      heard.push([method, headers.authorization]);
      response.end("{}");
    });
    await once(stranger.listen(0, "127.0.0.1"), "listening");
    const own = { ...env, PORT: stranger.address().port, TUTTI_TOKEN: "a-secret" };
    const outcome = await shell("tutti factorial 1e5 | head -c 10", folder, own).finally(() =>
      stranger.close(),
    );
    expect(outcome).to.eql({
      code: 0,
      stdout: "2824229407",
      stderr: `No Tutti at http://127.0.0.1:${own.PORT}, so this job gets a private stack.\n`,
    });
    expect(heard).to.eql([["GET", undefined]]);
  });

  it("ignores a cluster's settings, and keeps what a handler prints out of the result", async () => {
    const outcome = await shell('tutti run echo [1] --workers "$WORKERS"', folder, {
      ...env,
      ...FOR_PRODUCTION,
    });
    expect(outcome).to.eql({ code: 0, stdout: "[1]\n", stderr: "printed by a handler\n" });
  });

  it("leaves no process behind on Ctrl-C", async () => {
    const args = ["run", "gated", '"never"', "--workers", WORKERS];
    const command = new TestProcess("tutti run", [...TUTTI, ...args], {
      cwd: folder,
      env: { ...env, TUTTI_LOG_LEVEL: "info" },
    });
    await command.logged("Node is up");
    const pids = command.descendants();
    command.signalGroup("SIGINT");
    expect((await command.exited).code).to.equal(130);
    await until(() => !pids.some(isAlive));
  });
});
