import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { locateRedisServer } from "../../src/redis/private/locate.js";
import type { Program } from "../../src/redis/private/program.js";
import { TestProcess } from "./process.js";

let located: Promise<Program> | undefined;

const LANE_PORTS = 1500;
/** Below the ports that the kernel hands out, with a lane for each of mocha's processes. */
const FIRST_PORT = 20_000 + (Number(process.env.MOCHA_WORKER_ID ?? 7) % 8) * LANE_PORTS;
let nextInLane = randomInt(LANE_PORTS);

/** A port that no other test takes, before its server starts or while that is down. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < LANE_PORTS; tries++) {
    const port = FIRST_PORT + (nextInLane++ % LANE_PORTS);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
    } catch {
      continue;
    }
    await once(server.close(), "close");
    return port;
  }
  throw new Error(`None of the ${LANE_PORTS} ports from ${FIRST_PORT} is free`);
}

/** A real Redis with AOF on a free loopback port. `args` are further options for the server. */
export async function startRedis(args: string[] = []): Promise<TestRedis> {
  for (let attempt = 1; ; attempt++) {
    const redis = new TestRedis(await freePort(), args);
    try {
      await redis.start();
      return redis;
    } catch (error) {
      await redis.destroy();
      // Another program can take the port between the probe and the start.
      if (attempt === 3 || !String(error).includes("Address already in use")) throw error;
    }
  }
}

export class TestRedis {
  readonly url: string;
  /** It waits out restarts. */
  readonly client: Redis;
  process!: TestProcess;
  private readonly folder = mkdtempSync(join(tmpdir(), "tutti-redis-"));

  constructor(
    readonly port: number,
    private readonly args: string[],
  ) {
    this.url = `redis://127.0.0.1:${port}`;
    this.client = new Redis(this.url, {
      protocol: 2,
      lazyConnect: true,
      maxRetriesPerRequest: null,
      retryStrategy: () => 20,
    }).on("error", () => {});
  }

  /** After `stop()`, it comes back on the same port with the same data. */
  async start(): Promise<void> {
    located ??= locateRedisServer(console.error);
    const { path, env } = await located;
    const options = ["--bind", "127.0.0.1", "--port", `${this.port}`, "--appendonly", "yes", "--save", ""];
    const noRewrites = ["--auto-aof-rewrite-min-size", "1gb"];
    // With "everysec", writes wait in memory while the disk syncs, and a SIGKILL would lose acknowledged ones.
    const writeThrough = ["--appendfsync", "no"];
    const command = [path, ...options, ...noRewrites, ...writeThrough, ...this.args];
    const server = new TestProcess("redis", command, { cwd: this.folder, env });
    this.process = server;
    await server.shows(() => /ready to accept connections/i.test(server.stdout));
  }

  async stop(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    this.process.signal(signal);
    this.process.signal("SIGCONT");
    await this.process.exited;
  }

  async restart(signal?: NodeJS.Signals): Promise<void> {
    await this.stop(signal);
    await this.start();
  }

  async destroy(): Promise<void> {
    this.client.disconnect();
    await this.process?.destroy();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
