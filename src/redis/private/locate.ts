import { accessSync, constants, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { messageOf } from "../../wording.js";
import { fetchWithApt, unpackedIn } from "./apt.js";
import { type Program, versionOf } from "./program.js";
import { installLine, parseOsRelease, usesApt } from "./system.js";

/** The oldest Redis that BullMQ recommends, and the oldest with all the stream commands that Tutti uses. */
export const MIN_VERSION = "6.2";

export function isRecentEnough(version: string): boolean {
  return version.localeCompare(MIN_VERSION, "en", { numeric: true }) >= 0;
}

/** A real Redis: the one on PATH, or else one fetched without root into the user's cache folder. */
export async function locateRedisServer(announce: (message: string) => void): Promise<Program> {
  const installed = ["redis-server", "valkey-server"].flatMap(onPath).map((path) => ({ path, env: {} }));
  const system = parseOsRelease(process.platform === "linux" ? readOsRelease() : "", process.platform);
  const cacheHome = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  const cache = resolve(cacheHome, "tutti", `redis-${system.release}-${process.arch}`);

  let reason = "none is on PATH";
  const isFit = async (program: Program): Promise<boolean> => {
    const version = await versionOf(program);
    if (version && isRecentEnough(version)) return true;
    reason = `${program.path} ${version ? `is version ${version}` : "does not run"}`;
    return false;
  };
  for (const program of [...installed, ...unpackedIn(cache)]) if (await isFit(program)) return program;

  if (usesApt(system) && unpackedIn(cache).length === 0) {
    announce(`Fetching Redis with apt into ${cache}. This happens once, and needs no root.`);
    try {
      await fetchWithApt(cache);
      for (const program of unpackedIn(cache)) if (await isFit(program)) return program;
    } catch (error) {
      reason += `, and fetching one failed (${messageOf(error)})`;
    }
  }
  throw new Error(
    `Tutti needs redis-server ${MIN_VERSION} or later, or valkey-server, but ${reason}. ` +
      `Set REDIS_URL to a running Redis, or install one: ${installLine(system)}`,
  );
}

function onPath(name: string): string[] {
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return folders.map((folder) => resolve(folder, name)).filter(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function readOsRelease(): string {
  try {
    return readFileSync("/etc/os-release", "utf8");
  } catch {
    return "";
  }
}
