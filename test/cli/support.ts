import { TestProcess } from "../support/process.js";
import { TUTTI } from "../support/stack.js";

/** Runs a line of bash in `cwd`, where `tutti` is the command. A pipeline fails if any part of it does. */
export async function shell(line, cwd, env) {
  const script = `set -o pipefail; tutti() { "$NODE" "$MAIN" "$@"; }; ${line}`;
  const [NODE, MAIN] = TUTTI;
  const bash = new TestProcess(line, ["bash", "-c", script], { cwd, env: { ...env, NODE, MAIN } });
  const { code } = await bash.exited;
  await bash.destroy();
  return { code, stdout: bash.stdout, stderr: bash.stderr };
}
