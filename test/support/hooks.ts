// Mocha's root hooks: a failed test shows its stacks' logs, and no stack outlives the run.
import { liveStacks, stoppedStacks } from "./stack.js";

export const mochaHooks = {
  beforeEach() {
    stoppedStacks.length = 0;
  },
  afterEach(this: { currentTest?: { state?: string } }) {
    if (this.currentTest?.state !== "failed") return;
    for (const stack of [...stoppedStacks, ...liveStacks]) console.error(stack.report());
  },
  async afterAll() {
    await Promise.all([...liveStacks].map((stack) => stack.stop()));
  },
};
