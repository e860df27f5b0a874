import { checkOptions, checkText } from "../../cluster/names.js";
import { MAX_DELAY_MS } from "../../durations.js";
import type { Log } from "../../log.js";
import { decode, encode } from "../../redis/codec.js";
import { messageOf, quote, unknownName } from "../../wording.js";
import { callIdFor, idOf } from "../address.js";
import type { Behaviour } from "../behaviour.js";
import { CallError, type Outcome, type Send } from "../call.js";
import type { CallContext, Target, TimerOptions } from "../context.js";
import type { Exit } from "../supervision.js";
import type { TimerChanges } from "./timers.js";

/** Who is running. */
export interface Identity {
  id: string;
  key: string;
  node: string;
  epoch: number;
  args: unknown;
  readonly log: Log;
}

/** All that a singleton needs from outside. The cluster is one such world, and a user's unit test is another. */
export interface World {
  maxStateBytes: number;
  now(): number;
  /** Returns the function that cancels it. */
  after(ms: number, callback: () => void): () => void;
  /** Runs users' code, which may block the event loop for `timeoutMs`. */
  guard<Result>(timeoutMs: number, code: () => Result | Promise<Result>): Promise<Result>;
  /** Says that a handler is about to begin, so that the time that others have blocked for is not held against it. */
  beginHandler?(): void;
  /** Throws if the type or the method of `send` is unknown. */
  checkSend(send: Send): Promise<void>;
  call(send: Send, signal: AbortSignal): Promise<Outcome>;
}

export interface Origin {
  callId: string;
  chain?: string[];
}

function checkDelay(name: string, ms: unknown, min: number): number {
  if (typeof ms === "number" && ms >= min && ms <= MAX_DELAY_MS) return Math.ceil(ms);
  throw new RangeError(`${name} is ${quote(ms)}, but must be from ${min} ms to ten years.`);
}

/** One attempt at one call: collects what the handler does, for the caller to keep or to drop. */
export class Transaction {
  readonly sends: Send[] = [];
  readonly timers: TimerChanges = new Map();
  exit: Exit | undefined;
  private controller: AbortController | undefined;
  private readonly ordinals = new Map<string, number>();
  private ended = false;

  constructor(
    private readonly behaviour: Behaviour,
    private readonly identity: Identity,
    private readonly world: World,
    private readonly origin: Origin,
    private readonly attempt: number,
  ) {}

  /** Its functions are bound, so a handler may destructure them. */
  contextFor(state: unknown): CallContext {
    const { identity, origin } = this;
    const signal = (): AbortSignal => this.signal;
    return {
      state,
      key: identity.key,
      node: identity.node,
      epoch: identity.epoch,
      args: identity.args,
      callId: origin.callId,
      get signal() {
        return signal();
      },
      get log() {
        return identity.log.child({ callId: origin.callId });
      },
      send: (to, key, method, args, options) => this.send(to, key, method, args, options),
      call: (to, key, method, args) => this.call(to, key, method, args) as Promise<never>,
      setTimer: (name, options) => this.setTimer(name, options),
      clearTimer: (name) => this.whileOpen("clearTimer", () => void this.timers.set(name, undefined)),
      stop: () =>
        this.whileOpen("stop", () => {
          this.exit ??= {};
        }),
      crash: (error) => {
        this.exit = { error: messageOf(error) };
        throw new CallError("crashed", messageOf(error));
      },
    };
  }

  /** With a `reason`, the handler is still running and is told to give up. */
  end(reason?: unknown): void {
    this.ended = true;
    if (reason === undefined) return;
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }

  private get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  /** What came too late would otherwise be dropped in silence. */
  private whileOpen<Result>(name: string, action: () => Result): Result {
    if (this.ended) throw new Error(`ctx.${name}() was used after its call had ended.`);
    return action();
  }

  /** Numbers calls per target and method, so that a second run derives the same ids in whatever order it awaits. */
  private address(kind: string, to: Target, key: string, method: string, args: unknown) {
    checkText("key", key);
    const id = idOf({ type: typeof to === "string" ? to : to.name, key });
    const line = JSON.stringify([kind, id, method]);
    const ordinal = (this.ordinals.get(line) ?? 0) + 1;
    this.ordinals.set(line, ordinal);
    const callId = (retry: number): string => callIdFor(id, [this.origin.callId, line, ordinal, retry]);
    return { callId, send: { id, method, args: encode(args, "args") } };
  }

  private send(
    to: Target,
    key: string,
    method: string,
    args: unknown,
    options: { delayMs?: number } = {},
  ): string {
    return this.whileOpen("send", () => {
      checkOptions("ctx.send", options, ["delayMs"]);
      const delayMs = checkDelay("delayMs", options.delayMs ?? 0, 0);
      const { callId, send } = this.address("send", to, key, method, args);
      this.sends.push({ ...send, callId: callId(0), delayMs });
      return callId(0);
    });
  }

  private async call(to: Target, key: string, method: string, args: unknown): Promise<unknown> {
    const { callId, send } = this.whileOpen("call", () => this.address("call", to, key, method, args));
    const chain = [...(this.origin.chain ?? []), this.identity.id];
    if (chain.includes(send.id)) throw cycleError([...chain.slice(chain.indexOf(send.id)), send.id]);
    // A callee that failed changed nothing, so each retry of this call may ask once more. A success is final.
    for (let retry = 0; ; retry++) {
      const outcome = await this.world.call({ ...send, callId: callId(retry), chain }, this.signal);
      if (outcome.status === "completed") return decode(outcome.result);
      if (retry + 1 >= this.attempt) throw new CallError(outcome.error.code, outcome.error.message);
    }
  }

  private setTimer(name: string, options: TimerOptions): void {
    this.whileOpen("setTimer", () => {
      checkText("timer name", name);
      checkOptions("ctx.setTimer", options, ["method", "args", "afterMs", "everyMs"]);
      const { method = name } = options;
      const { methods } = this.behaviour;
      if (!methods.has(method)) throw new TypeError(unknownName("method", method, [...methods.keys()]));
      const everyMs = options.everyMs === undefined ? undefined : checkDelay("everyMs", options.everyMs, 1);
      const at = this.world.now() + checkDelay("afterMs", options.afterMs ?? everyMs, 0);
      const args = encode(options.args, "args");
      this.timers.set(name, { name, method, args, at, everyMs, setBy: this.origin.callId });
    });
  }
}

export function cycleError(ids: string[]): CallError {
  return new CallError(
    "call_cycle",
    `These calls wait for each other: ${ids.join(" → ")}. Use ctx.send for one.`,
  );
}
