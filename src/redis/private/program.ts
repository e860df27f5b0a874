import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** A Redis server's executable, and what it needs in its environment. */
export interface Program {
  path: string;
  env: Record<string, string>;
}

/** Runs a command to its end and gives its output. A failure is told in one line. */
export async function run(path: string, args: string[], { env = {}, cwd = "." } = {}): Promise<string> {
  const options = { cwd, env: { ...process.env, LC_ALL: "C", ...env }, timeout: 180_000 };
  try {
    return (await promisify(execFile)(path, args, options)).stdout;
  } catch (error) {
    const { stderr, code, signal } = error as { stderr?: string; code?: string | number; signal?: string };
    throw new Error(`${path}: ${stderr?.trim().split("\n").at(-1) || code || signal}`);
  }
}

/** Such as "7.0.15"; undefined if the program does not run. */
export async function versionOf({ path, env }: Program): Promise<string | undefined> {
  const output = await run(path, ["--version"], { env }).catch(() => "");
  return /\bv=(\d[\d.]*)/.exec(output)?.[1];
}
