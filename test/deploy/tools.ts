import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { type Env, TestProcess } from "../support/process.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const MINE = fileURLToPath(new URL("fixtures/mine.ts", import.meta.url));
export const TSC = [process.execPath, `${ROOT}node_modules/typescript/bin/tsc`];

/** Runs a command to its end, and returns its standard output. A failure shows what it printed. */
export async function run(command: string[], options: { cwd?: string; env?: Env } = {}): Promise<string> {
  const running = new TestProcess(command.join(" "), command, { cwd: ROOT, ...options });
  const { code } = await running.exited;
  if (code !== 0) throw new Error(`Exit code ${code}\n${running.report()}`);
  return running.stdout;
}

/** `describe`, but without `tool` the tests are skipped and their title says why. In CI they fail instead. */
export function describeWith(tool: string, title: string, tests: () => void): void {
  if (spawnSync("sh", ["-c", `command -v ${tool}`]).status === 0) describe(title, tests);
  else if (process.env.CI !== "true") describe.skip(`${title} (skipped: ${tool} is not installed)`, tests);
  else {
    it(title, () => {
      throw new Error(`${tool} is not installed, and CI may not skip what needs it.`);
    });
  }
}
