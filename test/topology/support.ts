import { expect } from "chai";
import { partitionOf } from "../../src/singletons/address.js";
import { type Cluster, fixture, pathOf, range } from "../singletons/support.js";
import type { Answer } from "../support/http.js";
import type { Api } from "../support/stack.js";
import { until } from "../support/until.js";

export const FIXTURES = [fixture("notebook"), fixture("daemon")];

/** The start of the keys in the partition of a singleton. */
export const slotOf = (id) => `tutti:{s${partitionOf(id)}}:`;

/** An API and nodes with these settings. The stack's own Redis serves them unless `REDIS_URL` is among those. */
export function startTutti(cluster: Cluster, names: string[], env = {}) {
  return cluster.start(names, { env, workers: FIXTURES });
}

/** Expects a 503 within 2 s, less the time for which a busy machine kept the API from answering anything. */
export async function expectPrompt503(api: Api, request: () => Promise<Answer>) {
  const timed = async (ask: () => Promise<Answer>) => {
    const began = performance.now();
    return { ...(await ask()), ms: performance.now() - began };
  };
  let answer: Awaited<ReturnType<typeof timed>> | undefined;
  let stalledMs = 0;
  const watching = until(async () => {
    const { ms } = await timed(() => api.get("/healthz"));
    if (ms > 50) stalledMs += ms;
    return answer;
  });
  answer = await timed(request);
  await watching;
  expect(answer.status, JSON.stringify(answer.body)).to.equal(503);
  expect(answer.headers["retry-after"]).to.equal("1");
  expect(answer.ms - stalledMs).to.be.below(2000);
  return answer.body;
}

const FACTORIAL_300 = String(range(300).reduce((product, n) => product * BigInt(n + 1), 1n));

/**
 * Clients that behave as the docs ask: each repeats a request, with its Idempotency-Key, until it has the outcome.
 * One submits split jobs, and each of the others notes 0, 1, 2… in a notebook of its own.
 */
export class Load {
  /** By client, how many outcomes it has seen. */
  private readonly done: number[];
  private readonly clients: Promise<void>[];
  private fault: unknown;
  private stopping = false;

  constructor(
    private readonly cluster: Cluster,
    private readonly ids: string[],
  ) {
    const note = (id) => async (n) => {
      const { result } = await this.insist(`${pathOf(id)}/call/note`, `${n}`, `${id} ${n}`);
      expect(result, `the length of ${id}`).to.equal(n + 1);
    };
    const job = async (n) => {
      const request = { type: "factorial", input: { n: 300 }, chunks: 3 };
      expect((await this.insist("/v1/jobs", request, `${ids[0]} job ${n}`)).result).to.equal(FACTORIAL_300);
    };
    const steps = [...ids.map(note), job];
    this.done = steps.map(() => 0);
    this.clients = steps.map(async (step, client) => {
      try {
        for (let n = 0; !this.stopping; this.done[client] = ++n) await step(n);
      } catch (error) {
        this.fault ??= error;
      }
    });
  }

  /** Waits until every client has made a request and seen its outcome. */
  async progress(): Promise<void> {
    const before = [...this.done];
    const behind = () =>
      this.done.flatMap((count, client) => (count < before[client] + 2 ? [this.ids[client] ?? "jobs"] : []));
    await until(() => this.fault || expect(behind()).to.eql([]), { timeoutMs: 50_000, what: "progress" });
    if (this.fault) throw this.fault;
  }

  /** Ends the load, and checks that each acknowledged note is there once, in its place. */
  async verify(): Promise<void> {
    await this.progress();
    this.stopping = true;
    await Promise.all(this.clients);
    if (this.fault) throw this.fault;
    for (const [client, id] of this.ids.entries()) {
      const { result } = await this.insist(`${pathOf(id)}/call/read`, undefined, `${id} read`);
      expect(result, id).to.eql(range(this.done[client]));
    }
  }

  abort(): void {
    this.stopping = true;
    this.fault ??= new Error("The load was aborted");
  }

  private async insist(path, body, key) {
    const ask = async () => {
      if (this.fault) return { status: 0, body: String(this.fault) };
      const answer = await this.cluster.api.post(`${path}?waitMs=5000`, body, { "idempotency-key": key });
      return ![202, 503].includes(answer.status) && answer;
    };
    const answer = await until(ask, { timeoutMs: 55_000, everyMs: 100 });
    expect(answer.status, JSON.stringify(answer.body)).to.equal(200);
    return answer.body;
  }
}

/** A function that puts load on the notebooks `<name>-0`, `<name>-1`… until the test ends. */
export function loadPerTest(cluster: Cluster) {
  let load: Load | undefined;
  afterEach(() => load?.abort());
  return async (name: string, count = 6) => {
    load = new Load(
      cluster,
      range(count).map((index) => `notebook/${name}-${index}`),
    );
    await load.progress();
    return load;
  };
}
