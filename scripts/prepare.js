// npm runs this after installing in a clone, before packing, and when it installs Tutti from a git URL.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isBuilt } from "./freshness.js";

const root = fileURLToPath(new URL("..", import.meta.url));

if (isBuilt(root)) process.exit(0);
if (existsSync(join(root, "node_modules/typescript"))) await import("./build.js");
else {
  console.error(`Tutti is not built. Run "npm ci --include=dev" in ${root}.`);
  // Installing without development dependencies is fine. A package without dist/ is not.
  const { npm_command, npm_config_omit = "", NODE_ENV } = process.env;
  const omitsTools = npm_config_omit.includes("dev") || NODE_ENV === "production";
  process.exitCode = omitsTools && /^(ci|install)$/.test(npm_command) ? 0 : 1;
}
