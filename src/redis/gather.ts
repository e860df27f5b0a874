import type { Connection } from "./connection.js";

/**
 * Has the commands of this turn of the event loop leave in one write. For a burst of small commands, the system
 * calls on both ends cost more than the commands. A Cluster has a socket for each master, and is left as it is.
 */
export function gather(redis: Connection): void {
  if (!("stream" in redis) || redis.status !== "ready" || redis.stream.writableCorked) return;
  const { stream } = redis;
  stream.cork();
  setImmediate(() => stream.uncork());
}
