// A limit per tenant that holds across the whole cluster, because each tenant's count has one owner.
//
//   npm start -- --workers examples/rate-limiter.ts
//   curl -X POST localhost:3000/v1/singletons/rate-limiter/acme/call/take
import { defineSingleton } from "tutti-jobs";
import { z } from "zod";

const LIMIT = 10;

export const rateLimiter = defineSingleton({
  name: "rate-limiter",
  initialState: () => ({ used: 0 }),
  // The window: a minute after a tenant's first request its count is dropped, and an idle tenant costs nothing.
  maxAgeMs: 60_000,
  methods: {
    take: {
      args: z.strictObject({ cost: z.int().positive().default(1) }),
      run({ state }, { cost }) {
        const allowed = state.used + cost <= LIMIT;
        if (allowed) state.used += cost;
        return { allowed, remaining: LIMIT - state.used };
      },
    },
  },
});
