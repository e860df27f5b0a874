export { cache } from "./cache.js";
export { counter } from "./counter.js";
export { factorial } from "./factorial/index.js";
export { ticker } from "./ticker.js";
