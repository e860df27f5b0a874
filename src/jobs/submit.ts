import { randomUUID } from "node:crypto";
import type { Link } from "../cluster/link.js";
import { fingerprint } from "../redis/fingerprint.js";
import { script } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { messageOf, quote } from "../wording.js";
import { carryOut, type Lanes, type Plan } from "./plan.js";
import { type Absence, absent, type JobSettings, jobsSlot } from "./record.js";
import type { Snapshot } from "./view.js";

/** A request for a job, with its input checked as far as the published schema allows. */
export interface JobRequest {
  type: string;
  input?: unknown;
  id?: string;
  key?: string;
  chunks?: number;
  priority?: number;
  attempts?: number;
  delayMs?: number;
  deadlineMs?: number;
}

interface Guards {
  fingerprint: string;
  once?: string;
  maxQueued: number;
}

type Admission =
  | { outcome: "accepted" | "known"; job: Snapshot; plan?: Plan }
  | { outcome: "wrong_status"; job: Snapshot }
  | { outcome: "id_reused" | "key_reused" | "full" }
  | Absence;

const createJob = script<Guards & { job: JobSettings; delayMs?: number }, Admission>(
  import.meta.url,
  "create-job",
  { replicated: true },
);
const requeueJob = script<Guards & { id: string }, Admission>(import.meta.url, "retry-job", {
  replicated: true,
});

export interface Submission {
  request: JobRequest;
  idempotencyKey?: string;
  /** The name of the schedule that fires it. */
  schedule?: string;
}

/** Accepts a job, or finds the one that the same request made before. */
export async function submitJob(link: Link, lanes: Lanes, submission: Submission): Promise<Snapshot> {
  const { request, idempotencyKey, schedule } = submission;
  const { type, input, key, chunks, priority = 0, delayMs, deadlineMs } = request;
  const attempts = request.attempts ?? (await link.catalog.require("job", type, (found) => found.attempts));
  const uid = randomUUID();
  const job = { uid, id: request.id ?? uid, type, key, chunks, priority, attempts, deadlineMs, schedule };
  const guards = guardsFor(link, request, idempotencyKey && [schedule ?? null, idempotencyKey]);
  const json = input === undefined ? [] : [Buffer.from(JSON.stringify(input))];
  const traced = { ...job, trace: link.tracer?.current() };
  const admission = await createJob(jobsSlot(link), { ...guards, job: traced, delayMs }, ...json);
  return admit(link, lanes, admission, job.id, guards);
}

/** Queues a failed or cancelled job again. */
export async function retryJob(
  link: Link,
  lanes: Lanes,
  id: string,
  idempotencyKey?: string,
): Promise<Snapshot> {
  const guards = guardsFor(link, ["retry", id], idempotencyKey && [null, idempotencyKey]);
  return admit(link, lanes, await requeueJob(jobsSlot(link), { ...guards, id }), id, guards);
}

function guardsFor(link: Link, request: unknown, once: unknown): Guards {
  return {
    fingerprint: fingerprint(request),
    once: once ? fingerprint(once) : undefined,
    maxQueued: link.settings.maxQueuedJobs,
  };
}

async function admit(
  link: Link,
  lanes: Lanes,
  admission: Admission,
  id: string,
  guards: Guards,
): Promise<Snapshot> {
  if (admission.outcome !== "accepted" && admission.outcome !== "known")
    throw refusalFor(admission, id, guards);
  const { job, plan } = admission;
  try {
    if (plan) await carryOut(link, lanes, plan);
  } catch (error) {
    // A keyed job is only accepted once it has its place in line. Any other will be found by the reconciler.
    if (job.record.held) throw error;
    link.log.warn({ jobId: id, cause: messageOf(error) }, "A job is stored but not yet queued");
  }
  return job;
}

function refusalFor(admission: Admission, id: string, { maxQueued }: Guards): Refusal {
  switch (admission.outcome) {
    case "id_reused": {
      const message = `A different request has made the job ${quote(id)}. Choose another id, or delete that job.`;
      return new Refusal("conflict", "id_conflict", message);
    }
    case "key_reused": {
      const message =
        "This Idempotency-Key came with a different request before. Use a new key for new work.";
      return new Refusal("conflict", "idempotency_conflict", message);
    }
    case "wrong_status": {
      const message = `The job ${quote(id)} is ${admission.job.record.status}. Only a failed or cancelled job can be retried.`;
      return new Refusal("conflict", "not_retryable", message);
    }
    case "full": {
      const message = `${maxQueued} jobs are unfinished, which is the limit (TUTTI_MAX_QUEUED_JOBS). Try again later, or add workers.`;
      return new Refusal("backlog_full", "backlog_full", message);
    }
    default:
      return absent(admission as Absence, ("id" in admission && admission.id) || id);
  }
}
