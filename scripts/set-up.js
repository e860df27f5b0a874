// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a fresh clone.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isBuilt, isInstalled } from "./freshness.js";

const root = fileURLToPath(new URL("..", import.meta.url));

/** Its output goes to standard error, which leaves standard output to the command that follows. */
function step(doing, command, args) {
  console.error(`${doing}…`);
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2] });
  if (status === 0) return;
  console.error(`error: ${doing} failed${error ? `: ${error.message}` : "."}`);
  process.exit(1);
}

const needed = JSON.parse(readFileSync(join(root, "package.json"), "utf8")).engines.node.replace(">=", "");
if (process.versions.node.localeCompare(needed, "en", { numeric: true }) < 0) {
  console.error(`error: Tutti needs Node ${needed} or later, and this is ${process.versions.node}.`);
  process.exit(1);
}
if (!isInstalled(root)) {
  // The build needs the development dependencies, whatever NODE_ENV says.
  step("Installing dependencies", "npm", ["ci", "--include=dev", "--no-audit", "--no-fund"]);
}
if (!isBuilt(root)) step("Building", process.execPath, ["scripts/build.js"]);
