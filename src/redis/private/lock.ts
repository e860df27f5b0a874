import { closeSync, openSync } from "node:fs";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import koffi from "koffi";

const LOCK_EX = 2;
const LOCK_NB = 4;

/**
 * Takes an exclusive flock(2), which Node does not offer. Unlike a pid file it cannot go stale: the kernel
 * frees it when the last process that holds the descriptor ends, however it ends.
 *
 * Gives that descriptor, or undefined if the lock is still another's after `patienceMs`.
 */
export async function lockFile(path: string, patienceMs: number): Promise<number | undefined> {
  const flock = koffi.load(null).func("int flock(int fd, int operation)");
  const deadline = performance.now() + patienceMs;
  const descriptor = openSync(path, "a", 0o600);
  while (flock(descriptor, LOCK_EX | LOCK_NB) !== 0) {
    const held = koffi.errno() === constants.errno.EWOULDBLOCK;
    if (held && performance.now() < deadline) {
      await sleep(25);
      continue;
    }
    closeSync(descriptor);
    if (held) return undefined;
    throw new Error(`its file system cannot lock ${path}`);
  }
  return descriptor;
}
