import type { Link } from "../cluster/link.js";
import { script } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { quote } from "../wording.js";
import { showJob } from "./jobs.js";
import { type Absence, absent, isLive, type JobRecord, type JobStatus, jobsSlot } from "./record.js";
import { isoTime, type JobView, type Snapshot } from "./view.js";

export interface PageRequest {
  limit: number;
  cursor?: string;
}

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

interface Filters {
  type?: string;
  status?: JobStatus;
  key?: string;
}

/** An attempt that failed, was lost or was given back. */
interface EarlierAttempt<Time> {
  attempt: number;
  node: string;
  pid?: number;
  error?: string;
  startedAt: Time;
  finishedAt: Time;
}

/** A chunk or reducer as the scripts hold it. One that has never begun has only its place. */
interface StepRecord {
  round: number;
  index: number;
  reducer: boolean;
  /** "failing" is between a failed attempt and the next. */
  status?: "queued" | "running" | "failing" | "completed" | "failed";
  run?: number;
  wave?: number;
  node?: string;
  pid?: number;
  attempts?: number;
  progress?: number;
  error?: string;
  startedAt?: number;
  finishedAt?: number;
  earlier?: EarlierAttempt<number>[];
}

export interface ChunkView extends Pick<StepRecord, "round" | "index" | "progress" | "error"> {
  reducer?: true;
  status: JobStatus;
  node: string | null;
  pid: number | null;
  attempts: number;
  startedAt: string | null;
  finishedAt: string | null;
  earlier?: EarlierAttempt<string>[];
}

const readJobs = script<
  Filters & { text?: string; jsonText?: string; before?: number; limit: number; maxBytes: number },
  { jobs?: Snapshot[]; next?: number }
>(import.meta.url, "list-jobs");

type Place = { round: number; index: number };

const readSteps = script<
  Place & { id: string; limit: number; reducers: boolean },
  { outcome: "found"; record: JobRecord; steps?: StepRecord[]; next?: Place } | Absence
>(import.meta.url, "list-steps");

/** A list leaves out longer inputs and results, so that a page of 1,000 stays within a few megabytes. */
const MAX_LISTED_BYTES = 2048;

export async function listJobs(
  link: Link,
  { q, limit, cursor, ...filters }: Filters & PageRequest & { q?: string },
): Promise<Page<JobView>> {
  // Lua can only lower the case of ASCII.
  const text = q ? q.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : undefined;
  const { jobs = [], next } = await readJobs(jobsSlot(link), {
    ...filters,
    text,
    jsonText: text && JSON.stringify(text).slice(1, -1),
    before: readCursor(cursor, /^(\d{1,14})$/)[0],
    limit,
    maxBytes: MAX_LISTED_BYTES,
  });
  const items = await Promise.all(jobs.map((job) => showJob(link, job)));
  return { items, nextCursor: next?.toString() ?? null };
}

export async function listChunks(
  link: Link,
  id: string,
  { limit, cursor, reducers }: PageRequest & { reducers: boolean },
): Promise<Page<ChunkView>> {
  const [round = 1, index = 0] = readCursor(cursor, /^([1-9]\d{0,8})\.(\d{1,9})$/);
  const reply = await readSteps(jobsSlot(link), { id, round, index, limit, reducers });
  if (reply.outcome !== "found") throw absent(reply, id);
  const { record, steps = [], next } = reply;
  return {
    items: steps.map((step) => viewChunk(step, record)),
    nextCursor: next ? `${next.round}.${next.index}` : null,
  };
}

function readCursor(cursor: string | undefined, form: RegExp): number[] {
  if (cursor === undefined) return [];
  const numbers = form.exec(cursor)?.slice(1).map(Number);
  if (numbers) return numbers;
  throw new Refusal(
    "invalid",
    "invalid_cursor",
    `The cursor ${quote(cursor)} is not a nextCursor of this list.`,
  );
}

function viewChunk(step: StepRecord, job: JobRecord): ChunkView {
  const { index, round, node = null, pid = null, attempts = 0, progress, error } = step;
  const status = statusOf(step, job);
  const stoppedAt = status === "cancelled" && step.status === "running" ? job.finishedAt : undefined;
  return {
    index,
    round,
    reducer: step.reducer || undefined,
    status,
    node,
    pid,
    attempts,
    progress,
    error,
    startedAt: isoTime(step.startedAt) ?? null,
    finishedAt: isoTime(step.finishedAt ?? stoppedAt) ?? null,
    earlier: step.earlier?.map((each) => ({
      ...each,
      startedAt: isoTime(each.startedAt) as string,
      finishedAt: isoTime(each.finishedAt) as string,
    })),
  };
}

/** Ending or retrying a job rewrites none of its steps, so their status follows from the job's. */
function statusOf({ status, run, wave }: StepRecord, job: JobRecord): JobStatus {
  if (status === "completed" || (status === "failed" && run === job.run)) return status;
  if (!isLive(job)) return "cancelled";
  return status === "running" && wave === job.wave ? "running" : "queued";
}
