// What a container of the image would run, as a process on this machine.
import { readFileSync } from "node:fs";
import type { HttpClient } from "../support/http.js";
import type { TestProcess } from "../support/process.js";
import type { Stack } from "../support/stack.js";
import { ROOT } from "./tools.js";

export type Variables = Record<string, string>;
export type Container = TestProcess & { http: HttpClient };

export const TOKEN = "0123456789abcdef0123456789abcdef";
export const AUTHORIZED = { authorization: `Bearer ${TOKEN}` };

const declared = readFileSync(`${ROOT}Dockerfile`, "utf8").matchAll(/^ENV (.+)$/gm);
export const IMAGE_ENV: Variables = Object.fromEntries(
  [...declared].flatMap(([, pairs]) => pairs.split(" ").map((pair) => pair.split("="))),
);

/** Resolves once it listens. Only its addresses differ from those given: they are on loopback, and free. */
export async function startContainer(stack: Stack, args: string[], env: Variables): Promise<Container> {
  const given = { ...IMAGE_ENV, ...env };
  const own = { REDIS_URL: stack.redisUrl, HOST: "127.0.0.1", PORT: 0, TUTTI_HEALTH_PORT: 0 };
  for (const name of Object.keys(own)) if (!given[name]) throw new Error(`The container has no ${name}`);
  const started = stack.spawn(args, { ...given, ...own });
  const { url, port } = await started.logged(({ msg }) => /^(API|Probes) listening$/.test(msg));
  return Object.assign(started, { http: stack.client(url ?? `http://127.0.0.1:${port}`) });
}

export async function nodeNames({ http }: Container): Promise<string[]> {
  return (await http.get("/v1/nodes", AUTHORIZED)).body.items.map(({ name }) => name);
}
