import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { type Api, type Stack, type StackOptions, startStack, type Worker } from "../support/stack.js";
import { until } from "../support/until.js";

export const FIXTURES = ["scripted.js", "values.js"].map(
  (name) => new URL(`fixtures/${name}`, import.meta.url),
);

/** A stack with an API, and the verbs that the job tests share. */
export class Rig {
  stack!: Stack;
  api!: Api;
  workers: Worker[] = [];

  async start(workerCount = 1, options: StackOptions = {}) {
    this.stack = await startStack({ workers: FIXTURES, ...options });
    const names = Array.from({ length: workerCount }, (_, index) => `n${index}`);
    [this.api, ...this.workers] = await Promise.all([
      this.stack.startApi(),
      ...names.map((name) => this.stack.startWorker({ name })),
    ]);
  }

  stop = () => this.stack.stop();

  async submit(type: string, input?: unknown, more = {}): Promise<string> {
    const { status, body } = await this.api.post("/v1/jobs", { type, input, ...more });
    expect(status, JSON.stringify(body)).to.equal(202);
    return body.id;
  }

  async run(type: string, input?: unknown, more = {}) {
    const { status, body } = await this.api.post("/v1/jobs?waitMs=40000", { type, input, ...more });
    expect(status, JSON.stringify(body)).to.equal(200);
    return body;
  }

  job = async (id: string) => (await this.api.get(`/v1/jobs/${id}`)).body;
  ended = async (id: string) => (await this.api.get(`/v1/jobs/${id}?waitMs=40000`)).body;
  chunks = async (id: string) => (await this.api.get(`/v1/jobs/${id}/chunks?limit=1000`)).body.items;
  cancel = (id: string) => this.api.post(`/v1/jobs/${id}/cancel`);

  /** Waits until `count` chunks run, and gives them. */
  running(id: string, count = 1) {
    return until(async () => {
      const running = (await this.chunks(id)).filter(({ status }) => status === "running");
      return running.length === count && running;
    });
  }

  /** Lets the chunks go on that wait for this name. */
  open(gate: string) {
    writeFileSync(join(this.stack.folder, gate), "");
  }

  /** What the scripted chunks whose names start with `stem` have noted. */
  journal(stem: string): string[] {
    const path = join(this.stack.folder, "journal");
    const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
    return lines.filter((line) => line.split(" ")[1]?.startsWith(stem));
  }

  noted(line: string, times = 1) {
    const count = () => this.journal("").filter((each) => each.startsWith(line)).length;
    return until(() => count() >= times, { what: `${times} of "${line}" in the journal` });
  }

  /** The names of keys in the jobs' slot, without the slot. */
  async keys(pattern = "*"): Promise<string[]> {
    const slot = "tutti:{jobs}:";
    return (await this.stack.redis.keys(slot + pattern)).map((key) => key.slice(slot.length)).sort();
  }

  /** Waits until BullMQ holds no step of any job. */
  queuesEmpty() {
    return until(async () => expect(await this.keys("queue:[a-z]*:????????-*")).to.be.empty);
  }
}
