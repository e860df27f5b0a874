import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Connection } from "./connection.js";

/** One slot of one Redis: all that a script may touch. */
export interface Slot {
  redis: Connection;
  slot: string;
}

export type Script<Args, Reply> = (where: Slot, args: Args, ...bytes: Buffer[]) => Promise<Reply>;

const INCLUDE = /^-- @include (\S+)$/gm;

const PRELUDE = `
local slot, args = KEYS[1], cjson.decode(ARGV[1])
local clock = redis.call("TIME")
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local function list(items) if #items > 0 then return items end end
`;

/**
 * Makes a typed function of the Lua file `lua/<name>.lua` beside `module`. The file sees:
 * - `slot`, the start of every key that it may touch;
 * - `args`, its named arguments. Leave an absent one undefined: `null` is truthy in Lua;
 * - `ARGV[2]` onwards, the `bytes`;
 * - `now`, Redis's clock in milliseconds;
 * - `list(items)`, which is nil for no items, because Lua would encode those as `{}`.
 *
 * It returns a table, which arrives here as JSON. `-- @include x` brings in `lua/shared/x.lua`, once.
 */
export function script<Args extends object, Reply = void>(module: string, name: string): Script<Args, Reply> {
  let command: { id: string; lua: string } | undefined;
  return async ({ redis, slot }, args, ...bytes) => {
    command ??= assemble(new URL("lua/", module), name);
    const commands = redis as unknown as Record<string, (...argv: (string | Buffer)[]) => Promise<string>>;
    if (!commands[command.id]) redis.defineCommand(command.id, { numberOfKeys: 1, lua: command.lua });
    return JSON.parse((await commands[command.id]?.(slot, JSON.stringify(args), ...bytes)) as string);
  };
}

function assemble(folder: URL, name: string): { id: string; lua: string } {
  const included = new Set<string>();
  const expand = (file: string): string =>
    readFileSync(new URL(`${file}.lua`, folder), "utf8").replace(INCLUDE, (_, piece: string) => {
      if (included.has(piece)) return "";
      included.add(piece);
      return expand(`shared/${piece}`);
    });
  const lua = `${PRELUDE}local function main()\n${expand(name)}\nend\nreturn cjson.encode(main() or {})`;
  return { id: `${name}:${createHash("sha1").update(lua).digest("hex")}`, lua };
}
