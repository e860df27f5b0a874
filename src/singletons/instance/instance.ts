import { backoffDelay } from "../../cluster/backoff.js";
import { parseWith } from "../../cluster/schema.js";
import { decode, encode, UnstorableError } from "../../redis/codec.js";
import { Refusal } from "../../refusal.js";
import { storedMessageOf, unknownName } from "../../wording.js";
import { callIdFor } from "../address.js";
import type { Behaviour, Handler } from "../behaviour.js";
import { type Call, CallError, type CallFailure, type Outcome, type Send } from "../call.js";
import type { CallContext } from "../context.js";
import type { Exit } from "../supervision.js";
import { afterFiring, earliest, MAX_TIMERS, type Timer, type TimerChanges } from "./timers.js";
import { type Identity, type Origin, Transaction, type World } from "./transaction.js";

export interface StoredState {
  text: string;
  version: number;
  expiresAt?: number;
}

/** What one call, timer firing, update or start came to. It is committed whole or not at all. */
export interface Turn {
  outcome: Outcome;
  /** What the handler threw, for the log. */
  thrown?: unknown;
  /** Absent if unchanged. */
  state?: StoredState;
  timers?: TimerChanges;
  sends?: Send[];
  exit?: Exit;
}

function failureOf(error: unknown): CallFailure {
  const message = storedMessageOf(error);
  if (error instanceof CallError || error instanceof Refusal) return { code: error.code, message };
  return { code: error instanceof UnstorableError ? "unstorable_value" : "handler_error", message };
}

export function failedTurn(thrown: unknown, exit?: Exit): Turn {
  return { outcome: { status: "failed", error: failureOf(thrown) }, thrown, exit };
}

/** One key's state and timers in memory, and its handlers run against them. It knows nothing of Redis. */
export class Instance {
  abandoned = false;
  /** The decoded state, kept between calls. After a failure it is decoded afresh: that is the rollback. */
  private live: { value: unknown } | undefined;
  private interrupt: ((reason: unknown) => void) | undefined;

  constructor(
    private readonly behaviour: Behaviour,
    readonly identity: Identity,
    private readonly world: World,
    private stored: StoredState | undefined,
    private readonly timers: Map<string, Timer>,
  ) {}

  /** A copy of the state as of the last turn. */
  get state(): unknown {
    return this.stored && !this.expired ? decode(this.stored.text) : undefined;
  }

  get nextTimer(): Timer | undefined {
    return earliest(this.timers.values());
  }

  /** Checks the args, makes or migrates the state, and runs the `start` hook. A failure here is a crash. */
  async start(): Promise<Turn> {
    const { behaviour, identity } = this;
    try {
      identity.args = await parseWith(behaviour.args, identity.args, "args");
    } catch (error) {
      return failedTurn(error, { error: failureOf(error).message, fatal: true });
    }
    const turn = await this.update(
      ["start", identity.epoch],
      async (ctx) => void (await behaviour.start?.(ctx)),
    );
    return turn.outcome.status === "failed" ? { ...turn, exit: { error: turn.outcome.error.message } } : turn;
  }

  /** Runs code that is not a method, as a turn like any other. */
  update(origin: unknown, run: (ctx: CallContext) => unknown): Promise<Turn> {
    const callId = callIdFor(this.identity.id, origin);
    return this.attempt({ callId }, 1, this.behaviour.timeoutMs, run);
  }

  async invoke(call: Call): Promise<Turn> {
    const { methods } = this.behaviour;
    const handler = methods.get(call.method);
    if (!handler) {
      const message = `${unknownName("method", call.method, [...methods.keys()])} (on ${this.identity.node})`;
      return failedTurn(new CallError("unknown_method", message));
    }
    for (let attempt = 1; ; attempt++) {
      let parsed = false;
      const turn = await this.attempt(call, attempt, handler.timeoutMs, async (ctx) => {
        const args = await parseWith(handler.args, decode(call.args), "args");
        parsed = true;
        this.world.beginHandler?.();
        return handler.run(ctx, args);
      });
      const final =
        turn.outcome.status === "completed" || turn.exit || !parsed || attempt >= handler.attempts;
      if (final || !(await this.pause(handler, attempt))) return turn;
    }
  }

  /** The call that a timer's next firing makes. Its id is the same on every owner. */
  callFor({ name, method, args, at, setBy }: Timer): Call {
    return { callId: callIdFor(this.identity.id, ["timer", name, at, setBy]), method, args };
  }

  /** Completes the turn of a firing. The timer moves on whether or not its method threw, unless the method set it. */
  fired(timer: Timer, turn: Turn): Turn {
    if (turn.timers?.has(timer.name)) return turn;
    const change: TimerChanges = new Map([[timer.name, afterFiring(timer, this.world.now())]]);
    this.applyTimers(change);
    return { ...turn, timers: new Map([...(turn.timers ?? []), ...change]) };
  }

  /** Cuts the running turn short, and any later one. Their results must not be committed. */
  abandon(reason: unknown): void {
    this.abandoned = true;
    this.interrupt?.(reason);
  }

  private get expired(): boolean {
    return this.stored?.expiresAt !== undefined && this.stored.expiresAt <= this.world.now();
  }

  private pause({ backoff }: Handler, failures: number): Promise<boolean> | false {
    if (this.abandoned) return false;
    return new Promise((resolve) => {
      const cancel = this.world.after(backoffDelay(backoff, failures), () => resolve(true));
      this.interrupt = () => {
        cancel();
        resolve(false);
      };
    });
  }

  private async attempt(
    origin: Origin,
    attempt: number,
    timeoutMs: number,
    run: (ctx: CallContext) => unknown,
  ): Promise<Turn> {
    const transaction = new Transaction(this.behaviour, this.identity, this.world, origin, attempt);
    try {
      const { state, expiresAt, result } = await this.within(timeoutMs, transaction, async () => {
        const opened = await this.openState();
        const ctx = transaction.contextFor(opened.value);
        this.world.beginHandler?.();
        const returned = await run(ctx);
        return { state: ctx.state, expiresAt: opened.expiresAt, result: returned };
      });
      transaction.end();
      // The handler may have caught what ctx.crash() threw.
      if (transaction.exit?.error !== undefined) throw new CallError("crashed", transaction.exit.error);
      const next = { text: this.encode(state, "state"), version: this.behaviour.version, expiresAt };
      const outcome: Outcome = { status: "completed", result: this.encode(result, "result") };
      for (const send of transaction.sends) await this.world.checkSend(send);
      this.applyTimers(transaction.timers);
      const { stored } = this;
      const same =
        stored?.text === next.text && stored.version === next.version && stored.expiresAt === expiresAt;
      this.stored = next;
      this.live = { value: state };
      const { timers, sends, exit } = transaction;
      return { outcome, state: same ? undefined : next, timers, sends, exit };
    } catch (error) {
      transaction.end();
      return failedTurn(error, transaction.exit?.error === undefined ? undefined : transaction.exit);
    }
  }

  /** Takes the live state away from `this`, so that a handler that fails or overruns spoils only its own copy. */
  private async openState(): Promise<{ value: unknown; expiresAt?: number }> {
    const { stored, live, behaviour } = this;
    this.live = undefined;
    if (!stored || this.expired) {
      const { key, node, args } = this.identity;
      const expiresAt = behaviour.maxAgeMs && this.world.now() + Math.ceil(behaviour.maxAgeMs);
      // Copied, in case it is one object that all keys share.
      return {
        value: decode(this.encode(await behaviour.initialState?.({ key, node, args }), "state")),
        expiresAt,
      };
    }
    const value = live ? live.value : decode(stored.text);
    const outdated = stored.version < behaviour.version && behaviour.migrate;
    return { value: outdated ? await outdated(value, stored.version) : value, expiresAt: stored.expiresAt };
  }

  private within<Result>(
    timeoutMs: number,
    transaction: Transaction,
    code: () => Promise<Result>,
  ): Promise<Result> {
    return this.world.guard(timeoutMs, () => {
      let cancel = (): void => {};
      return new Promise<Result>((resolve, reject) => {
        const interrupt = (reason: unknown): void => {
          reject(reason);
          transaction.end(reason);
        };
        if (this.abandoned) return interrupt(new Error("The key has left this node."));
        this.interrupt = interrupt;
        cancel = this.world.after(timeoutMs, () =>
          interrupt(new CallError("timeout", `The call did not end within ${timeoutMs} ms.`)),
        );
        code().then(resolve, reject);
      }).finally(() => {
        cancel();
        this.interrupt = undefined;
      });
    });
  }

  private encode(value: unknown, subject: "state" | "result"): string {
    const text = encode(value, subject);
    const bytes = Buffer.byteLength(text);
    const limit = this.world.maxStateBytes;
    if (bytes <= limit) return text;
    const message = `The ${subject} has ${bytes} bytes, and the limit is ${limit} (TUTTI_MAX_STATE_BYTES).`;
    throw new CallError(`${subject}_too_large`, message);
  }

  private applyTimers(changes: TimerChanges): void {
    let count = this.timers.size;
    for (const [name, timer] of changes) count += Number(timer !== undefined) - Number(this.timers.has(name));
    if (count > MAX_TIMERS)
      throw new CallError("too_many_timers", `A key can have ${MAX_TIMERS} timers at most.`);
    for (const [name, timer] of changes) {
      if (timer) this.timers.set(name, timer);
      else this.timers.delete(name);
    }
  }
}
