export type {
  JobContext,
  JobDefinition,
  NextRound,
  ReduceContext,
  SplitContext,
  StoredBytes,
} from "./jobs/definition.js";
export { defineJob, PermanentError } from "./jobs/definition.js";
export type { Log } from "./log.js";
