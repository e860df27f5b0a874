import { readdir, stat } from "node:fs/promises";
import Module from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { ListenerDefinition } from "../cluster/listener.js";
import type { JobDefinition } from "../jobs/definition.js";
import type { SingletonDefinition } from "../singletons/definition.js";
import { messageOf } from "../wording.js";
import { resolve } from "./resolve-self.js";

export type Definition = JobDefinition | SingletonDefinition | ListenerDefinition;

const KINDS: unknown[] = ["job", "singleton", "listener"];
const MODULE = /\.[cm]?[jt]s$/;
const TYPESCRIPT = /\.[cm]?ts$/;
const NOT_A_WORKER = /\.(d|test|spec)\.[cm]?[jt]s$/;

/** Imports the built-in definitions, and every definition that the files and folders at `paths` export. */
export async function loadDefinitions(paths: readonly string[]): Promise<Definition[]> {
  const files = (await Promise.all(paths.map(modulesAt))).flat();
  const sources = new Map<Definition, string>();
  // Before the hooks, which can make each of zod's hundred modules a round trip to another thread.
  const builtIn = await import(new URL("../../workers/index.js", import.meta.url).href);
  for (const definition of exportedBy(builtIn)) sources.set(definition, "the built-in workers");

  if (files.some((file) => TYPESCRIPT.test(file))) await enableTypeScript();
  if (files.length > 0) provideSelf();
  let exported = 0;
  for (const file of files) {
    for (const definition of exportedBy(await importModule(file))) {
      exported++;
      if (!sources.has(definition)) sources.set(definition, file);
    }
  }
  if (files.length > 0 && exported === 0) {
    throw new Error(
      `No definition is exported by ${paths.join(", ")}. Write "export const x = defineJob(…)".`,
    );
  }
  refuseTwins(sources);
  return [...sources.keys()];
}

async function modulesAt(path: string): Promise<string[]> {
  const found = await stat(path).catch((error: unknown) => {
    throw new Error(`Cannot read the workers at ${path}: ${messageOf(error)}`);
  });
  if (!found.isDirectory()) return [path];
  const modules: string[] = [];
  for (const name of (await readdir(path)).sort()) {
    if (name.startsWith(".") || name === "node_modules" || NOT_A_WORKER.test(name)) continue;
    const entry = join(path, name);
    if ((await stat(entry)).isDirectory()) modules.push(...(await modulesAt(entry)));
    else if (MODULE.test(name)) modules.push(entry);
  }
  return modules;
}

async function enableTypeScript(): Promise<void> {
  // Both, because a .ts file in a project without "type": "module" is CommonJS.
  (await import("tsx/esm/api")).register();
  (await import("tsx/cjs/api")).register();
}

/** After tsx, so that this hook sees what tsx has resolved. Later versions of Node deprecate `register`. */
function provideSelf(): void {
  const { registerHooks } = Module as { registerHooks?(hooks: object): void };
  if (registerHooks) registerHooks({ resolve });
  else Module.register(new URL("resolve-self.js", import.meta.url));
}

async function importModule(file: string): Promise<object> {
  try {
    return await import(pathToFileURL(file).href);
  } catch (cause) {
    throw new Error(`Cannot load ${file}: ${messageOf(cause)}`, { cause });
  }
}

/** The exports of a CommonJS module arrive as fields of `default`. */
function exportedBy(module: { default?: unknown }): Definition[] {
  return [...Object.values(module), ...Object.values(module.default ?? {})].filter(
    (value) => KINDS.includes(value?.kind) && typeof value.options === "object",
  );
}

function refuseTwins(sources: Map<Definition, string>): void {
  const seen = new Map<string, string>();
  for (const [{ kind, name }, source] of sources) {
    const label = `The ${kind} "${name}"`;
    if (seen.has(label)) throw new Error(`${label} is defined in both ${seen.get(label)} and ${source}.`);
    seen.set(label, source);
  }
}
