// No npm package ships a usable Redis. apt can fetch the distribution's own, signatures checked, with no root:
// it is pointed at a private folder for its lists, and the packages are unpacked instead of installed.
import { existsSync, readdirSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from "node:fs/promises";
import { delimiter, dirname, join } from "node:path";
import { type Program, run } from "./program.js";

const PACKAGE = "redis-server";

/** The server that `fetchWithApt` left in `folder`, if any. */
export function unpackedIn(folder: string): Program[] {
  const path = join(folder, "usr/bin/redis-server");
  if (!existsSync(path)) return [];
  const libraries = [join(folder, "usr/lib"), join(folder, "lib")]
    .filter((lib) => existsSync(lib))
    .flatMap((lib) => readdirSync(lib).flatMap((name) => (name.includes("-linux-") ? join(lib, name) : [])));
  return [{ path, env: libraries.length > 0 ? { LD_LIBRARY_PATH: libraries.join(delimiter) } : {} }];
}

/** `folder` appears whole or not at all, so a fetch may be interrupted, or race with another. */
export async function fetchWithApt(folder: string): Promise<void> {
  await mkdir(dirname(folder), { recursive: true, mode: 0o700 });
  const work = await mkdtemp(`${folder}.partial-`);
  try {
    const debs = await download(work);
    const root = join(work, "root");
    for (const deb of debs) await run("dpkg-deb", ["--extract", deb, root]);
    await rename(root, folder).catch((error) => {
      if (unpackedIn(folder).length === 0) throw error;
    });
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}

async function download(work: string): Promise<string[]> {
  for (const folder of ["lists/partial", "cache/archives/partial"]) {
    await mkdir(join(work, folder), { recursive: true });
  }
  // The system's sources and proxy apply. Its hooks do not: they would write outside this folder.
  const config = [
    `Dir::State::Lists "${join(work, "lists")}";`,
    `Dir::Cache "${join(work, "cache")}";`,
    'Debug::NoLocking "true";',
    'Acquire::Languages "none";',
    "#clear APT::Update::Pre-Invoke;",
    "#clear APT::Update::Post-Invoke;",
    "#clear APT::Update::Post-Invoke-Success;",
  ];
  await writeFile(join(work, "apt.conf"), `${config.join("\n")}\n`);
  const apt = (...args: string[]) => run("apt-get", ["-q", "-c", "apt.conf", ...args], { cwd: work });

  // One broken third-party source fails the update, although the lists that matter have arrived.
  const updateFailure = await apt("update", "-o", "APT::Update::Error-Mode=any").then(
    () => undefined,
    (error: Error) => error,
  );
  // The libraries differ between releases, so apt is asked which ones this machine lacks.
  const plan = await apt("install", "--simulate", "--no-install-recommends", PACKAGE).catch((error) => {
    throw updateFailure ?? error;
  });
  const missing = [...plan.matchAll(/^Inst (\S+)/gm)].map((match) => match[1] as string);
  // The executable itself is in redis-tools; redis-server only links to it.
  await apt("download", ...new Set([PACKAGE, "redis-tools", ...missing])).catch((error) => {
    throw updateFailure ?? error;
  });
  return (await readdir(work)).filter((name) => name.endsWith(".deb")).map((name) => join(work, name));
}
