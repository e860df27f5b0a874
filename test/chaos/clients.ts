import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "./cluster.js";
import { acknowledgements, type Exchange, now, type Operation } from "./history.js";
import { Random } from "./random.js";

export const KEYS = ["a", "b", "c", "d", "e", "f"];
const JOB_KEYS = ["x", "y"];
/** A client gives up on a request after this long. The request stays open, and may yet take effect. */
const PATIENCE_MS = 2500;

function drawCall(random: Random, id: string): Operation {
  const kind = random.pick(["call", "send"] as const);
  return {
    id,
    exchanges: [],
    kind,
    key: random.pick(KEYS),
    method: random.pick(["note", "note", "forward", "remind", "ask", "refuse"] as const),
    args: { to: random.pick(KEYS), workMs: random.pick([0, 0, 20, 150]), afterMs: random.between(0, 2000) },
    delayMs: kind === "send" && random.oneIn(4) ? random.between(1, 2000) : undefined,
  };
}

function drawJob(random: Random, id: string): Operation {
  const work = random.oneIn(6)
    ? { type: "factorial" as const, input: { n: random.between(1000, 3000) } }
    : { type: "spell" as const, input: { id, workMs: random.between(0, 400), stumbles: random.oneIn(3) } };
  const request = {
    ...work,
    chunks: random.between(2, 4),
    key: random.oneIn(3) ? random.pick(JOB_KEYS) : undefined,
    delayMs: random.oneIn(6) ? random.between(1, 1500) : undefined,
  };
  return { id, exchanges: [], kind: "job", request, cancels: random.oneIn(8) };
}

function requestFor(operation: Operation): [path: string, body: unknown] {
  if (operation.kind === "job") return ["/v1/jobs", operation.request];
  const { id, kind, key, method, args, delayMs } = operation;
  const query = kind === "call" ? "?waitMs=1000" : delayMs ? `?delayMs=${delayMs}` : "";
  return [`/v1/singletons/ledger/${key}/${kind}/${method}${query}`, { id, ...args }];
}

/** Four clients of singletons and one of jobs. Each makes one request at a time, and records what it saw. */
export class Clients {
  readonly operations: Operation[] = [];
  private readonly loops: Promise<void>[];
  private readonly requests: Promise<unknown>[] = [];
  private stopped = false;

  constructor(
    private readonly cluster: Cluster,
    seed: number,
  ) {
    this.loops = [
      ...["p", "q", "r", "s"].map((name) => this.loop(seed, name, drawCall, 400)),
      this.loop(seed, "j", drawJob, 1200),
    ];
  }

  /** Resolves once no request is open, not even one that was given up on. */
  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all(this.loops);
    await Promise.race([Promise.all(this.requests), sleep(10 * PATIENCE_MS, undefined, { ref: false })]);
  }

  private async loop(seed: number, name: string, draw: typeof drawCall, maxPauseMs: number): Promise<void> {
    for (let count = 1; !this.stopped; count++) {
      const random = new Random(`${seed} ${name}${count}`);
      const operation = draw(random, `${name}${count}`);
      this.operations.push(operation);
      const pauseMs = random.between(0, maxPauseMs);
      await this.perform(operation, random);
      await sleep(pauseMs);
    }
  }

  /** Most requests are repeated until they are acknowledged, and some once more. The rest are sent once. */
  private async perform(operation: Operation, random: Random): Promise<void> {
    // Only an acknowledgement tells which job a factorial's request made.
    const repeats = operation.kind === "job" || !random.oneIn(5);
    const headers = repeats ? { "idempotency-key": operation.id } : undefined;
    const wanted = repeats && random.oneIn(8) ? 2 : 1;
    for (;;) {
      operation.exchanges.push(await this.exchange(random, ...requestFor(operation), headers));
      if (!repeats || this.stopped || acknowledgements(operation).length === wanted) break;
      await sleep(100);
    }
    const [accepted] = acknowledgements(operation);
    if (operation.kind !== "job" || !operation.cancels || !accepted) return;
    await sleep(random.between(0, 500));
    await this.exchange(random, `/v1/jobs/${accepted.body.id}/cancel`);
  }

  private async exchange(random: Random, path: string, body?: unknown, headers?): Promise<Exchange> {
    const sentAt = now();
    const request = random
      .pick(this.cluster.apis)
      .http.post(path, body, headers)
      .catch(() => undefined);
    this.requests.push(request);
    const answer = await Promise.race([request, sleep(PATIENCE_MS, undefined, { ref: false })]);
    return { sentAt, endedAt: now(), status: answer?.status, body: answer?.body };
  }
}
