import type { Log } from "../log.js";
import type { ArgsOf, ResultOf, SingletonDefinition } from "./definition.js";

export type StopReason = "idle" | "moved" | "lock lost" | "stopped" | "shutdown" | "crashed";

/** Whom to address: a type's name, or its definition, which also types the arguments and the result. */
export type Target = string | SingletonDefinition;

type MethodOf<To> = To extends SingletonDefinition<infer Methods> ? keyof Methods & string : string;

export interface TimerOptions {
  /** The method to call. Default: the timer's name. */
  method?: string;
  args?: unknown;
  /** When it first fires. Default: `everyMs`. */
  afterMs?: number;
  /** Makes it repeat. Firings that were missed are made up once. */
  everyMs?: number;
}

interface OwnerContext<Args> {
  readonly key: string;
  readonly node: string;
  /** Rises with each new owner. Pass it to outside systems as a fencing token. */
  readonly epoch: number;
  /** The `args` with which the key was last kept always on. */
  readonly args: Args;
  readonly log: Log;
}

/** What a method and the `start` hook get. All that they do through it, except `call`, commits as one. */
export interface CallContext<State = unknown, Args = unknown> extends OwnerContext<Args> {
  /** Change it in place or assign it. If the method throws, the change is undone. */
  state: State;
  /** The same each time that this call runs. Use it to deduplicate effects outside Tutti. */
  readonly callId: string;
  /** Aborts on timeout, and when this node can no longer commit the call. */
  readonly signal: AbortSignal;
  /** Sends a call if and when this one commits, exactly once. Returns its `callId`. */
  send<To extends Target, Method extends MethodOf<To>>(
    to: To,
    key: string,
    method: Method,
    args?: ArgsOf<To, Method>,
    options?: { delayMs?: number },
  ): string;
  /** Calls another singleton now. If this call runs again, it gets the first result. A cycle is an error. */
  call<To extends Target, Method extends MethodOf<To>>(
    to: To,
    key: string,
    method: Method,
    args?: ArgsOf<To, Method>,
  ): Promise<ResultOf<To, Method>>;
  /** Sets or replaces a durable timer, which calls one of this key's own methods. */
  setTimer(name: string, options: TimerOptions): void;
  clearTimer(name: string): void;
  /** Ends the singleton normally, after this call has committed. */
  stop(): void;
  /** Fails this call and crashes the singleton, for supervision to deal with. */
  crash(error: unknown): never;
}

export interface StopContext<State = unknown, Args = unknown> extends OwnerContext<Args> {
  /** A copy. Changing it changes nothing. */
  readonly state: State;
}

export interface RunContext<State = unknown, Args = unknown> extends StopContext<State, Args> {
  /** Aborts, with the `StopReason`, when the key leaves this node, and before its lock can expire. */
  readonly signal: AbortSignal;
  /** Runs `change` in turn with the key's calls, and resolves with its result once that is committed. */
  update<Result>(change: (ctx: CallContext<State, Args>) => Result | Promise<Result>): Promise<Result>;
}
