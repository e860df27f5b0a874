import { createLog, type Log } from "../log.js";
import { decode, encode } from "../redis/codec.js";
import { addressOf, callIdFor, idOf } from "../singletons/address.js";
import { behaviourOf } from "../singletons/behaviour.js";
import { CallError } from "../singletons/call.js";
import type { StopReason } from "../singletons/context.js";
import type { ArgsOf, ResultOf, SingletonDefinition } from "../singletons/definition.js";
import { TestClock } from "./clock.js";
import { LocalKey, type LocalWorld, unwrap } from "./local-key.js";

export interface TestSingletonOptions {
  /** Default: "test". */
  key?: string;
  /** As for an always-on key. */
  args?: unknown;
  /** A state that was stored before, to test `migrate` or to skip a set-up. `version` defaults to the definition's. */
  stored?: { state: unknown; version?: number };
  /** Timers, delayed sends, timeouts, retries and `maxAgeMs` wait for it. Default: a new one. */
  clock?: TestClock;
  /** The types that `ctx.call` and `ctx.send` reach, besides its own. Other sends are only listed in `sent`. */
  peers?: SingletonDefinition[];
  /** Default: silent. */
  log?: Log;
}

export interface TestSingleton<Methods, State> {
  readonly clock: TestClock;
  /** As stored. Undefined once it has passed `maxAgeMs`. */
  readonly state: State;
  readonly timers: { name: string; at: number }[];
  /** Its committed sends, oldest first. */
  readonly sent: { type: string; key: string; method: string; args: unknown; delayMs: number }[];
  /** Why it is not running, if it is not. The next call starts it again. */
  readonly stopped: StopReason | undefined;
  /** Rejects with a `CallError` if the call fails. */
  call<Method extends keyof Methods & string>(
    method: Method,
    args?: ArgsOf<SingletonDefinition<Methods>, Method>,
  ): Promise<ResultOf<SingletonDefinition<Methods>, Method>>;
  /** Aborts `run` and runs the `stop` hook. */
  stop(reason?: StopReason): Promise<void>;
}

/** The default of TUTTI_MAX_STATE_BYTES. */
const MAX_STATE_BYTES = 4 * 1024 * 1024;

/** Starts a singleton in this process, with no Redis. Its state, arguments and results go through the real codec. */
export async function testSingleton<Methods, State>(
  definition: SingletonDefinition<Methods, State>,
  options: TestSingletonOptions = {},
): Promise<TestSingleton<Methods, State>> {
  const { key = "test", args, stored, clock = new TestClock(), peers = [] } = options;
  const log = options.log ?? createLog({ logLevel: "silent" });
  const keys = new Map<string, LocalKey>();

  function keyFor(id: string): LocalKey | undefined {
    const found = [definition, ...peers].find(({ name }) => name === addressOf(id).type);
    if (found && !keys.has(id)) keys.set(id, new LocalKey(id, behaviourOf(found), world, log));
    return keys.get(id);
  }

  const world: LocalWorld = {
    maxStateBytes: MAX_STATE_BYTES,
    now: () => clock.now(),
    after: (ms, callback) => clock.after(ms, callback),
    guard: async (_, code) => code(),
    checkSend: async () => {},
    async call(send) {
      const callee = keyFor(send.id);
      if (callee) return callee.receive(send);
      throw new CallError(
        "unknown_type",
        `Add the definition of "${addressOf(send.id).type}" to "peers" to call it.`,
      );
    },
    deliver(send) {
      const receive = (): void => void keyFor(send.id)?.receive(send);
      if (send.delayMs) clock.after(send.delayMs, receive);
      else receive();
    },
  };

  const local = keyFor(idOf({ type: definition.name, key })) as LocalKey;
  local.args = decode(encode(args, "args"));
  local.stored = stored && {
    text: encode(stored.state, "state"),
    version: stored.version ?? local.behaviour.version,
  };
  unwrap(await local.inTurn(async () => ({ outcome: { status: "completed", result: "null" } })));

  return {
    clock,
    get state() {
      return local.state as State;
    },
    get timers() {
      return [...local.timers.values()].map(({ name, at }) => ({ name, at }));
    },
    get sent() {
      return local.sent.map(({ id, method, args, delayMs = 0 }) => ({
        ...addressOf(id),
        method,
        args: decode(args),
        delayMs,
      }));
    },
    get stopped() {
      return local.stopped;
    },
    call: async (method, args) =>
      unwrap(
        await local.receive({ callId: callIdFor(local.id), method, args: encode(args, "args") }),
      ) as never,
    stop: (reason = "stopped") => local.stop(reason),
  };
}
