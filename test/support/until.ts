import { setTimeout as pause } from "node:timers/promises";
import { inspect } from "node:util";

type Truthy<Value> = Exclude<Value, false | 0 | "" | null | undefined>;

/**
 * Polls until `condition` gives a truthy value, and returns it. A condition that throws is tried again, so
 * it may be an assertion followed by `return true`. The failure shows the condition and its last outcome.
 * The limit stays under the minute after which keys idle and calls time out, which could meet a condition by accident.
 */
export async function until<Value>(
  condition: () => Value | Promise<Value>,
  { what = String(condition), timeoutMs = 45_000, everyMs = 20 } = {},
): Promise<Truthy<Value>> {
  // Made here, so that its stack leads to the caller.
  const failure = new Error(`Waited ${timeoutMs} ms in vain for: ${what}`);
  let last = "never answered";
  let expired = false;
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, timeoutMs);
  }).then(() => {
    expired = true;
  });
  try {
    while (!expired) {
      try {
        const value = await Promise.race([condition(), deadline]);
        if (expired) break;
        if (value) return value as Truthy<Value>;
        last = `last gave ${inspect(value)}`;
      } catch (error) {
        last = `last threw ${error}`;
      }
      await pause(everyMs);
    }
  } finally {
    clearTimeout(timer);
  }
  failure.message += `\nThe condition ${last}`;
  throw failure;
}
