import { setInterval } from "node:timers/promises";
import { z } from "zod";
import { defineSingleton } from "../src/index.js";

/** Ticks on exactly one node. Kill that node, or call `crash`, and watch it carry on. */
export const ticker = defineSingleton({
  name: "ticker",
  args: z.strictObject({ everyMs: z.int().min(10).max(86_400_000).default(1000) }),
  initialState: () => ({ ticks: 0 }),
  async run({ key, node, args, signal, update, log }) {
    for await (const _ of setInterval(args.everyMs, undefined, { signal })) {
      const ticks = await update(({ state }) => ++state.ticks);
      log.info({ ticks }, `Hello from ${JSON.stringify(key)} on ${node}`);
    }
  },
  methods: {
    get: (ctx) => ctx.state,
    crash: (ctx) => ctx.crash(new Error("Crashed on request")),
  },
});
