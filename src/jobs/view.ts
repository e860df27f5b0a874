import type { Member } from "../cluster/membership.js";
import { quote } from "../wording.js";
import { isLive, type JobError, type JobRecord, type JobStatus } from "./record.js";
import type { Packed } from "./values/packing.js";
import { inlineResult } from "./values/result.js";

/** A job as the scripts read it, at one instant. */
export interface Snapshot {
  record: JobRecord;
  /** JSON. It and the result are missing if the reader set a limit and they are longer. */
  input?: string;
  result?: Packed;
  /** The sum of the fractions that its running chunks have reported. */
  partial: number;
  now: number;
}

export const WAIT_REASONS = ["delay", "key", "worker", "process"] as const;

export interface JobView extends Pick<JobRecord, "id" | "type" | "key" | "chunks" | "priority" | "attempts"> {
  schedule?: string;
  input?: unknown;
  inputBytes: number;
  status: JobStatus;
  waiting?: { reason: (typeof WAIT_REASONS)[number]; message: string };
  round: number;
  progress: { done: number; total: number };
  /** `done` of `total`, with what running chunks have reported. */
  fraction: number;
  result?: unknown;
  resultBytes?: number;
  error?: JobError;
  createdAt: string;
  deadlineAt?: string;
  startedAt?: string;
  finishedAt?: string;
}

export function viewJob(snapshot: Snapshot, members: readonly Member[]): JobView {
  const { record, input, result, partial } = snapshot;
  const { id, type, key, chunks, priority, attempts, schedule, status, round, done, total } = record;
  return {
    id,
    type,
    input: input === undefined ? undefined : JSON.parse(input),
    inputBytes: record.inputBytes,
    key,
    chunks,
    priority,
    attempts,
    schedule,
    status,
    waiting: whyWaiting(snapshot, members),
    round,
    progress: { done, total },
    fraction: total === 0 ? Number(status === "completed") : Math.min(1, (done + partial) / total),
    result: result && record.resultFormat && inlineResult(record.resultFormat, result),
    resultBytes: record.resultBytes,
    error: record.error,
    createdAt: isoTime(record.createdAt) as string,
    deadlineAt: isoTime(record.deadlineAt),
    startedAt: isoTime(record.startedAt),
    finishedAt: isoTime(record.finishedAt),
  };
}

export function isoTime(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : new Date(ms).toISOString();
}

function whyWaiting({ record, now }: Snapshot, members: readonly Member[]): JobView["waiting"] {
  if (!isLive(record)) return undefined;
  if (record.notBefore !== undefined && record.notBefore > now) {
    return { reason: "delay", message: `It is delayed until ${isoTime(record.notBefore)}.` };
  }
  if (!members.some(({ status, jobTypes }) => status === "up" && jobTypes.includes(record.type))) {
    return {
      reason: "worker",
      message: `No live worker takes jobs of the type "${record.type}". Start one.`,
    };
  }
  if (record.held)
    return { reason: "key", message: `It waits for its turn at the key ${quote(record.key)}.` };
  if (record.status === "queued") return { reason: "process", message: "It waits for a free chunk process." };
  return undefined;
}
