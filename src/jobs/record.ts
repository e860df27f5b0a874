import type { Link } from "../cluster/link.js";
import type { Slot } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { quote } from "../wording.js";
import type { ResultFormat } from "./values/result.js";

export const JOB_STATUSES = ["queued", "running", "completed", "failed", "cancelled"] as const;
export type JobStatus = (typeof JOB_STATUSES)[number];

export interface JobError {
  /** Stable: `handler_error`, `invalid_input`, `timeout`, `process_lost`, `deadline_exceeded` and others. */
  code: string;
  message: string;
  /** The function of the definition that failed. */
  step?: "split" | "run" | "reduce";
  round?: number;
  chunk?: number;
  attempts?: number;
}

/** What a job is given when it is accepted. */
export interface JobSettings {
  /** Names its keys. Unlike `id`, it is never used again. */
  uid: string;
  id: string;
  type: string;
  key?: string;
  chunks?: number;
  priority: number;
  attempts: number;
  deadlineMs?: number;
  schedule?: string;
  /** The span that submitted it, if that was traced. */
  trace?: string;
}

/** The fields of a job's record that are read outside the scripts. Times are by Redis's clock. */
export interface JobRecord extends JobSettings {
  status: JobStatus;
  /** 1, and one more for each retry. */
  run: number;
  wave: number;
  /** Whether it waits for its turn at its key. */
  held?: true;
  round: number;
  done: number;
  total: number;
  error?: JobError;
  inputBytes: number;
  resultFormat?: ResultFormat;
  resultBytes?: number;
  createdAt: number;
  notBefore?: number;
  deadlineAt?: number;
  startedAt?: number;
  finishedAt?: number;
}

/** A job that a script has just ended. */
export interface Ending {
  id: string;
  type: string;
  status: "completed" | "failed" | "cancelled";
  error?: string;
  /** From when it could first have run. Absent after a retry, which would count the time in between. */
  ms?: number;
}

export type Absence = { outcome: "unknown" } | { outcome: "expired"; id?: string };

export function jobsSlot(link: Link): Slot {
  return { redis: link.redis, slot: link.slots.jobs };
}

/** As `keyOf` in record.lua. */
export function jobKey({ slot }: Slot, uid: string, part?: string): string {
  return `${slot}job:${uid}${part ? `:${part}` : ""}`;
}

export function isLive({ status }: { status: JobStatus }): boolean {
  return status === "queued" || status === "running";
}

export function announce(link: Link, endings: readonly Ending[] = []): void {
  for (const { id, type, status, error = "", ms } of endings) {
    if (status !== "cancelled") link.meter.count(status === "failed" ? "failedJobs" : "jobs");
    if (status === "completed" && ms !== undefined) link.meter.time("job", ms);
    if (status === "failed") link.events.emit("job.failed", { id, type, error });
    else link.events.emit(`job.${status}`, { id, type });
  }
}

export function absent({ outcome }: Absence, id: string): Refusal {
  const retention = "TUTTI_JOB_RETENTION_MS and TUTTI_JOB_RETENTION_BYTES say how long ended jobs are kept.";
  return outcome === "expired"
    ? new Refusal(
        "not_found",
        "job_expired",
        `The job ${quote(id)} has ended and is no longer kept. ${retention}`,
      )
    : new Refusal(
        "not_found",
        "unknown_job",
        `No job has the id ${quote(id)}. Check it: GET /v1/jobs lists them.`,
      );
}
