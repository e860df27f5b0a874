// Redis's append-only file lists every write that a script made, in order. So it is a witness that owes nothing
// to Tutti's own account, and it remembers a commit that a later one has overwritten.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { decode } from "../../src/redis/codec.js";
import { fromEntry } from "../../src/singletons/call.js";
import type { TestRedis } from "../support/redis.js";
import type { Entry, Write } from "./history.js";

function* commandsIn(file: Buffer): Generator<string[]> {
  let offset = 0;
  const readLength = (): number => {
    const end = file.indexOf("\r\n", offset);
    const length = end < 0 ? Number.NaN : Number(file.toString("latin1", offset + 1, end));
    offset = end + 2;
    return length;
  };
  while (offset < file.length) {
    const command: string[] = [];
    for (let left = readLength(); left !== 0; left--) {
      const length = readLength();
      // Redis is still writing the last command.
      if (!(offset + length + 2 <= file.length)) return;
      command.push(file.toString("utf8", offset, offset + length));
      offset += length + 2;
    }
    yield command;
  }
}

function writeOf(name: string, kind: string, [first, second]: string[]): Write | undefined {
  if (name === "RPUSH" && kind === "mailbox") {
    const id = (decode(fromEntry(first).args) as { id?: string } | undefined)?.id;
    return id === undefined ? undefined : { kind: "accepted", id };
  }
  if (kind !== "key") return undefined;
  if (name === "HINCRBY" && first === "epoch") return { kind: "claimed" };
  if (name === "HDEL" && first === "host") return { kind: "disowned" };
  if (name !== "HSET" || first !== "state") return undefined;
  const { entries } = decode(second) as { entries: Entry[] };
  return { kind: "committed", length: entries.length, last: entries.at(-1) };
}

export async function readWrites({ client }: TestRedis): Promise<Record<string, Write[]>> {
  const [, folder] = (await client.config("GET", "dir")) as string[];
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) =>
    name.endsWith(".aof"),
  );
  const writes: Record<string, Write[]> = {};
  for (const file of files.sort()) {
    for (const [name, key = "", ...args] of commandsIn(readFileSync(join(folder, file)))) {
      const [, kind, id] = /\}:(key|mailbox):((?:ledger|archive)\/.+)/.exec(key) ?? [];
      const write = id && writeOf(name.toUpperCase(), kind, args);
      if (!write) continue;
      writes[id] ??= [];
      writes[id].push(write);
    }
  }
  return writes;
}
