import { z } from "zod";
import { defineSingleton } from "../src/index.js";

/** A number that any number of callers can add to, each seeing a total that no other sees. */
export const counter = defineSingleton({
  name: "counter",
  initialState: () => ({ count: 0 }),
  methods: {
    add: {
      args: z.strictObject({ by: z.number().default(1) }),
      run(ctx, { by }) {
        ctx.state.count += by;
        if (Math.abs(ctx.state.count) > Number.MAX_SAFE_INTEGER) {
          throw new RangeError(`The counter would pass ±${Number.MAX_SAFE_INTEGER} and lose precision.`);
        }
        return ctx.state.count;
      },
    },
    get: (ctx) => ctx.state.count,
  },
});
