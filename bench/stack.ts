import { type Stack, type StackOptions, startStack } from "../test/support/stack.js";

/** A stack whose Redis syncs its AOF as the private one does, and not as the tests' do. */
export function startBenchStack(options: StackOptions = {}): Promise<Stack> {
  return startStack({ ...options, redisArgs: ["--appendfsync", "everysec"] });
}
