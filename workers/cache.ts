import { randomInt } from "node:crypto";
import { defineSingleton } from "../src/index.js";

/** One value for every caller in the cluster, drawn once and kept for five seconds. */
export const cache = defineSingleton({
  name: "cache",
  initialState: ({ node }) => ({ value: randomInt(1, 1001), node }),
  maxAgeMs: 5000,
  idleMs: 5000,
  methods: {
    get: (ctx) => ctx.state,
  },
});
