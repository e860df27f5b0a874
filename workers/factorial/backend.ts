import { bigintBackend } from "./bigint.js";
import { loadGmpBackend } from "./gmp.js";
import type { Backend } from "./integers.js";
import type { FactorialSettings } from "./settings.js";

export interface Choice {
  backend: Backend;
  /** Why `auto` fell back on BigInt. */
  gmpMissing?: string;
}

export async function chooseBackend(
  wanted: FactorialSettings["backend"],
  loadGmp = loadGmpBackend,
): Promise<Choice> {
  if (wanted === "bigint") return { backend: bigintBackend };
  try {
    return { backend: await loadGmp() };
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    if (wanted === "auto") return { backend: bigintBackend, gmpMissing: reason };
    throw new Error(`TUTTI_FACTORIAL_BACKEND is "gmp", but ${reason}. Install GMP, or use "auto".`, {
      cause,
    });
  }
}
