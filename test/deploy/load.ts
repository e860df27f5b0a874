import { expect } from "chai";
import type { HttpClient } from "../support/http.js";
import type { Json } from "../support/process.js";
import { think } from "../support/think.js";
import { until } from "../support/until.js";
import { AUTHORIZED } from "./container.js";

const KEYS = 6;
const CALLERS_PER_KEY = 2;

/** Callers that count on some keys, and one that computes factorials. None of them ever repeats a request. */
export class Load {
  /** The nodes that have answered a call. */
  readonly nodes = new Set<string>();
  private readonly totals = new Map<string, number[]>();
  private readonly callers: { rounds: number; ended?: Promise<void> }[] = [];
  private failure: unknown;
  private stopped = false;

  /** `service` is where the next request goes. */
  constructor(
    public service: HttpClient,
    name: string,
  ) {
    for (let index = 0; index < KEYS * CALLERS_PER_KEY; index++) {
      const key = `${name}-${index % KEYS}`;
      this.totals.set(key, []);
      this.repeat(() => this.count(key));
    }
    this.repeat(async () => {
      const job = await this.outcomeOf("/v1/jobs?waitMs=30000", {
        type: "factorial",
        input: { n: 20 },
        chunks: 3,
      });
      expect(job.result).to.equal("2432902008176640000");
    });
  }

  /** Until each caller has had an answer to a request that it made after now. */
  async advance(): Promise<void> {
    const goals = this.callers.map(({ rounds }) => rounds + 2);
    const reached = () => this.callers.every(({ rounds }, index) => rounds >= goals[index]);
    await until(() => this.failure || reached());
    if (this.failure) throw this.failure;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all(this.callers.map(({ ended }) => ended));
  }

  /** Each key's replies must be 1 to n, once each, and its state n: no call was lost, and none ran twice. */
  async verify(): Promise<void> {
    await this.advance();
    await this.stop();
    if (this.failure) throw this.failure;
    for (const [key, totals] of this.totals) {
      expect(totals.toSorted((a, b) => a - b)).to.eql(totals.map((_, index) => index + 1));
      expect((await this.outcomeOf(`/v1/singletons/counter/${key}/call/get`)).result).to.equal(totals.length);
    }
  }

  private repeat(request: () => Promise<void>): void {
    const caller: (typeof this.callers)[number] = { rounds: 0 };
    const loop = async () => {
      for (; !this.stopped; caller.rounds++) await request().then(think);
    };
    caller.ended = loop().catch((error) => {
      this.failure ??= error;
    });
    this.callers.push(caller);
  }

  private async count(key: string): Promise<void> {
    const { result, node } = await this.outcomeOf(`/v1/singletons/counter/${key}/call/add`);
    this.totals.get(key)?.push(result);
    this.nodes.add(node);
  }

  private async outcomeOf(path: string, body?: unknown): Promise<Json> {
    const answer = await this.service.post(path, body, AUTHORIZED);
    expect(answer.body, JSON.stringify(answer.body)).to.include({ status: "completed" });
    return answer.body;
  }
}
