import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { defineSingleton } from "tutti-jobs";

const initialState = () => ({ count: 0 });
const add = (ctx) => ++ctx.state.count;

/** Soon leaves memory, so that many of its keys are stored and few are owned. */
export const stored = defineSingleton({ name: "stored", initialState, idleMs: 100, methods: { add } });

export const backlog = defineSingleton({
  name: "backlog",
  initialState,
  timeoutMs: 600_000,
  methods: {
    add,
    /** Holds the mailbox up until the file exists. */
    async hold(_, path) {
      while (!existsSync(path)) await sleep(5);
      return performance.now();
    },
    now: (ctx) => ({ ...ctx.state, at: performance.now() }),
    heapBytes() {
      setFlagsFromString("--expose-gc");
      runInNewContext("gc")();
      return process.memoryUsage().heapUsed;
    },
  },
});

/** Logs when it stops serving, and when it serves again: `run` begins once the new owner's start is committed. */
export const moving = defineSingleton({
  name: "moving",
  initialState,
  handoff: "stay",
  async run({ log, signal }) {
    log.info("serving");
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    log.info("paused");
  },
});
