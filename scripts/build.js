// Compiles src/ and workers/ into dist/, and copies the Lua scripts beside the code that loads them.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, rmSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin/tsc");

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [tsc], { cwd: root, stdio: "inherit" });
cpSync(join(root, "src"), join(dist, "src"), {
  recursive: true,
  filter: (path) => path.endsWith(".lua") || statSync(path).isDirectory(),
});
chmodSync(join(dist, "src/cli/main.js"), 0o755);
