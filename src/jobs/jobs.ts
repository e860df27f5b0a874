import type { Link } from "../cluster/link.js";
import { script } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { quote } from "../wording.js";
import { watchJob } from "./endings.js";
import { type Absence, absent, announce, type Ending, isLive, jobsSlot } from "./record.js";
import { type JobView, type Snapshot, viewJob } from "./view.js";

type Found = { outcome: "found"; job: Snapshot; endings?: Ending[] } | Absence;

const read = script<{ id: string; maxBytes?: number }, Found>(import.meta.url, "read-job", {
  replicated: (reply) => reply.outcome === "found" && !isLive(reply.job.record),
});
const cancel = script<{ id: string }, Found>(import.meta.url, "cancel-job", { replicated: true });
const remove = script<{ id: string }, { outcome: "deleted" } | { outcome: "live" } | Absence>(
  import.meta.url,
  "delete-job",
  { replicated: true },
);

/** How often a stream of progress looks at its job. The end is pushed. */
const PROGRESS_POLL_MS = 200;
const MEMBERS_MAX_AGE_MS = 250;
/** A waiter reads its job once a second, and leaves a longer input or result for the last read. */
const MAX_POLLED_BYTES = 4096;

/** `maxBytes` leaves out an input or result that is longer. */
export async function readJob(link: Link, id: string, maxBytes?: number): Promise<Snapshot> {
  const found = await read(jobsSlot(link), { id, maxBytes });
  if (found.outcome !== "found") throw absent(found, id);
  return found.job;
}

/** The job once it has ended, or as it is when `signal` aborts. */
export async function awaitJob(link: Link, id: string, signal: AbortSignal): Promise<Snapshot> {
  for await (const _ of watchJob(link, id, signal)) {
    const job = await readJob(link, id, MAX_POLLED_BYTES);
    if (isLive(job.record)) continue;
    if (isWhole(job)) return job;
    break;
  }
  return readJob(link, id);
}

function isWhole({ record, input, result }: Snapshot): boolean {
  return (input !== undefined || record.inputBytes === 0) && (result !== undefined || !record.resultFormat);
}

/** The job now and whenever it has changed, until it has ended. Only the last has the input and result. */
export async function* followJob(link: Link, id: string, signal: AbortSignal): AsyncGenerator<JobView> {
  let shown: string | undefined;
  for await (const _ of watchJob(link, id, signal, PROGRESS_POLL_MS)) {
    const job = await readJob(link, id, 0);
    if (!isLive(job.record)) return yield await showJob(link, await readJob(link, id));
    const view = await showJob(link, job);
    const text = JSON.stringify(view);
    if (text !== shown) yield view;
    shown = text;
  }
}

export async function showJob(link: Link, job: Snapshot): Promise<JobView> {
  return viewJob(job, isLive(job.record) ? await link.membership.live(MEMBERS_MAX_AGE_MS) : []);
}

/** Cancelling twice is no error, but a job that ended otherwise stays as it is. */
export async function cancelJob(link: Link, id: string): Promise<Snapshot> {
  const found = await cancel(jobsSlot(link), { id });
  if (found.outcome !== "found") throw absent(found, id);
  announce(link, found.endings);
  const { status } = found.job.record;
  if (status === "cancelled") return found.job;
  throw new Refusal(
    "conflict",
    "job_ended",
    `The job ${quote(id)} has already ${status}, so it cannot be cancelled.`,
  );
}

export async function deleteJob(link: Link, id: string): Promise<void> {
  const reply = await remove(jobsSlot(link), { id });
  if (reply.outcome === "deleted") return;
  if (reply.outcome !== "live") throw absent(reply, id);
  throw new Refusal("conflict", "job_unfinished", `The job ${quote(id)} has not ended. Cancel it first.`);
}
