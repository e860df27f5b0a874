// A data set is every key of a Redis as JSON, which any version of Redis can take back and a person can read.
import type { Redis } from "ioredis";

/** Strings may be binary, so each character stands for one byte. */
const toText = (bytes: Buffer) => bytes.toString("latin1");
const toBytes = (text: string) => Buffer.from(text, "latin1");

const TYPES = {
  string: { read: async (redis, key) => [await redis.getBuffer(key)], write: "SET" },
  hash: {
    read: async (redis, key) =>
      Object.entries(await redis.hgetallBuffer(key)).flatMap(([field, value]) => [Buffer.from(field), value]),
    write: "HSET",
  },
  list: { read: (redis, key) => redis.lrangeBuffer(key, 0, -1), write: "RPUSH" },
  set: { read: (redis, key) => redis.smembersBuffer(key), write: "SADD" },
  // Reversed, since ZADD takes the score first.
  zset: {
    read: async (redis, key) => (await redis.zrangeBuffer(key, 0, -1, "WITHSCORES")).reverse(),
    write: "ZADD",
  },
};

/** Commands that rebuild the data. What was about to expire is left out, as it would be after any downtime. */
export async function dump(redis: Redis): Promise<string[][]> {
  const commands: string[][] = [];
  for (const key of (await redis.keys("*")).sort()) {
    if ((await redis.pttl(key)) !== -1) continue;
    const [type, name] = [await redis.type(key), toText(Buffer.from(key))];
    if (type === "stream") {
      for (const [id, fields] of await redis.xrangeBuffer(key, "-", "+"))
        commands.push(["XADD", name, ...[id, ...fields].map(toText)]);
    } else {
      commands.push([TYPES[type].write, name, ...(await TYPES[type].read(redis, key)).map(toText)]);
    }
  }
  return commands;
}

export async function restore(redis: Redis, commands: string[][]): Promise<void> {
  for (const [command, ...args] of commands) await redis.call(command, ...args.map(toBytes));
}
