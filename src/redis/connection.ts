import { type Cluster, Redis, type RedisOptions } from "ioredis";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";

export type Connection = Redis | Cluster;

/**
 * - `patient`, for workers: a command waits out an outage, and is sent again if its reply was lost. Every
 *   script must therefore be harmless when it runs twice.
 * - `prompt`, for the API: a command fails at once while Redis is away, and after 1.5 s if it is silent.
 */
export type Temper = "patient" | "prompt";

/** Leaves room, within the 2 s in which a client is promised its 503, for the rest of the request. */
const PROMPT_TIMEOUT_MS = 1500;
/** A black-holed connection never closes by itself. Longer than BullMQ's blocking reads of 5 to 10 s. */
const SILENCE_MS = { patient: 15_000, prompt: 3000 };

const TEMPERS: Record<Temper, RedisOptions> = {
  patient: { maxRetriesPerRequest: null },
  prompt: {
    maxRetriesPerRequest: 0,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    commandTimeout: PROMPT_TIMEOUT_MS,
  },
};

/** Opens a connection that keeps reconnecting until `disconnect()`. It logs each outage once. */
export function connect(settings: Pick<Settings, "redisUrl">, temper: Temper, log: Log): Connection {
  const redis = new Redis(settings.redisUrl, {
    ...TEMPERS[temper],
    protocol: 2,
    socketTimeout: SILENCE_MS[temper],
    retryStrategy: (attempt) => Math.min(50 * attempt, 500),
  });
  let away = false;
  redis.on("error", (error: Error) => {
    if (!away) log.warn({ cause: error.message }, "Redis is unreachable; retrying");
    away = true;
  });
  redis.on("ready", () => {
    if (away) log.info("Redis is back");
    away = false;
  });
  return redis;
}
