// Polls a URL from exactly one node, and carries on from another if that one dies.
//
//   npm start -- --workers examples/poller.ts
//   curl -X PUT localhost:3000/v1/singletons/poller/api -d '{"args":{"url":"http://localhost:3000/healthz"}}'
//   curl localhost:3000/v1/singletons/poller/api
import { setTimeout as sleep } from "node:timers/promises";
import { defineSingleton } from "tutti-jobs";
import { z } from "zod";

export const poller = defineSingleton({
  name: "poller",
  args: z.strictObject({ url: z.url(), everyMs: z.int().positive().default(5000) }),
  initialState: () => ({ polls: 0, changes: 0, body: "" }),
  // An error out of `run` is a crash. With this budget the poller backs off through an outage and never gives up.
  restartBudget: { max: 100, withinMs: 60_000 },
  async run({ args, signal, update }) {
    for (;;) {
      const body = await (await fetch(args.url, { signal })).text();
      await update(({ state }) => {
        state.polls++;
        if (body !== state.body) state.changes++;
        state.body = body;
      });
      await sleep(args.everyMs, undefined, { signal });
    }
  },
});
