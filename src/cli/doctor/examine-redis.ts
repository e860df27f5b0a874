import { once } from "node:events";
import type { Redis } from "ioredis";
import type { Log } from "../../log.js";
import { type Connection, connect } from "../../redis/connection.js";
import type { Settings } from "../../settings/settings.js";
import { messageOf } from "../../wording.js";
import { type Facts, type Finding, finding, judgeRedis } from "./findings.js";

const CONNECT_MS = 5000;

/** Only reads. `label` says which Redis this is, without its password. */
export async function examineRedis(settings: Settings, label: string, log: Log): Promise<Finding[]> {
  const redis = connect(settings, "prompt", log);
  try {
    await once(redis, "ready", { signal: AbortSignal.timeout(CONNECT_MS) });
    return [finding("redis", ["ok", label]), ...(await examineServers(redis))];
  } catch (error) {
    const cause =
      Object(error).name === "AbortError" ? "no answer" : Object(error).message || Object(error).code;
    return [finding("redis", ["fail", `${label}: ${messageOf(cause)}`])];
  } finally {
    redis.disconnect();
  }
}

/** The primaries of a Cluster are each configured by themselves. What all have in common is said once. */
async function examineServers(connection: Connection): Promise<Finding[]> {
  const servers = "nodes" in connection ? connection.nodes("master") : [connection];
  const reports = await Promise.all(servers.map(async (server) => judgeRedis(await factsOf(server))));
  return (reports[0] ?? []).flatMap((first, check) => {
    const each = reports.map((report) => report[check] as Finding);
    if (each.every(({ message }) => message === first.message)) return first;
    return each.map((one, index) => {
      const { host, port } = (servers[index] as Redis).options;
      return { ...one, message: `${host}:${port}: ${one.message}` };
    });
  });
}

async function factsOf(server: Redis): Promise<Facts> {
  // Hosted servers often forbid CONFIG, and an ACL may forbid INFO. What is not told is reported as such.
  const ifAllowed = <Reply>(asking: Promise<Reply>) =>
    asking.catch((error) => (error.name === "ReplyError" ? undefined : Promise.reject(error)));
  const info = (await ifAllowed(server.info())) ?? "";
  const facts: Facts = Object.fromEntries([...info.matchAll(/^(\w+):(.*)$/gm)].map((line) => line.slice(1)));
  for (const name of ["appendfsync", "save"]) {
    facts[name] = ((await ifAllowed(server.config("GET", name))) as string[] | undefined)?.[1];
  }
  return facts;
}
