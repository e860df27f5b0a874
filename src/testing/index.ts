export { TestClock } from "./clock.js";
export type { RunJobOptions } from "./run-job.js";
export { JobFailedError, runJob } from "./run-job.js";
export type { TestSingleton, TestSingletonOptions } from "./test-singleton.js";
export { testSingleton } from "./test-singleton.js";
