import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Connection } from "./connection.js";
import { replicasOf } from "./replicas.js";

/** One slot of one Redis: all that a script may touch. */
export interface Slot {
  redis: Connection;
  slot: string;
}

export type Script<Args, Reply> = (where: Slot, args: Args, ...bytes: Buffer[]) => Promise<Reply>;

export interface ScriptOptions<Reply> {
  /** For a script whose reply, or some of whose replies, someone will rely on: see replicas.ts. */
  replicated?: true | ((reply: Reply) => boolean);
}

const INCLUDE = /^-- @include (\S+)$/gm;

const PRELUDE = `
local slot, args = KEYS[1], cjson.decode(ARGV[1])
local clock = redis.call("TIME")
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local function list(items) if #items > 0 then return items end end
`;

const EPILOGUE = `
local reply = cjson.encode(main() or {})
if args["$receipt"] then redis.call("SET", args["$receipt"], "", "PX", 10000) end
return reply`;

/**
 * Makes a typed function of the Lua file `lua/<name>.lua` beside `module`. The file sees:
 * - `slot`, the start of every key that it may touch. No key may have just that name (slot-cluster.ts);
 * - `args`, its named arguments. Leave an absent one undefined: `null` is truthy in Lua;
 * - `ARGV[2]` onwards, the `bytes`;
 * - `now`, Redis's clock in milliseconds;
 * - `list(items)`, which is nil for no items, because Lua would encode those as `{}`.
 *
 * It returns a table, which arrives here as JSON. `-- @include x` brings in `lua/shared/x.lua`, once.
 */
export function script<Args extends object, Reply = void>(
  module: string,
  name: string,
  { replicated }: ScriptOptions<Reply> = {},
): Script<Args, Reply> {
  let command: { id: string; lua: string } | undefined;
  return ({ redis, slot }, args, ...bytes) => {
    async function run(receipt?: string): Promise<Reply> {
      command ??= assemble(new URL("lua/", module), name);
      const commands = redis as unknown as Record<string, (...argv: (string | Buffer)[]) => Promise<string>>;
      if (!commands[command.id]) redis.defineCommand(command.id, { numberOfKeys: 1, lua: command.lua });
      const json = JSON.stringify(receipt ? { ...args, $receipt: receipt } : args);
      return JSON.parse((await commands[command.id]?.(slot, json, ...bytes)) as string);
    }
    const replicas = replicated && replicasOf(redis);
    return replicas ? replicas.behind(slot, run, replicated === true ? () => true : replicated) : run();
  };
}

const nothing = script(import.meta.url, "nothing", { replicated: true });

/** For writes that are not made by Tutti's own scripts: resolves once the replicas have what the master has now. */
export async function awaitReplicas(where: Slot): Promise<void> {
  if (replicasOf(where.redis)) await nothing(where, {});
}

function assemble(folder: URL, name: string): { id: string; lua: string } {
  const included = new Set<string>();
  const expand = (file: string): string =>
    readFileSync(new URL(`${file}.lua`, folder), "utf8").replace(INCLUDE, (_, piece: string) => {
      if (included.has(piece)) return "";
      included.add(piece);
      return expand(`shared/${piece}`);
    });
  const lua = `${PRELUDE}local function main()\n${expand(name)}\nend${EPILOGUE}`;
  return { id: `${name}:${createHash("sha1").update(lua).digest("hex")}`, lua };
}
