import { serverNow } from "../api.js";
import type { JobView } from "../contract.js";
import { count, duration } from "../format.js";
import { Gauge, None } from "../parts/labels.js";

export function isLive({ status }: Pick<JobView, "status">): boolean {
  return status === "queued" || status === "running";
}

export function Progress({ job }: { job: JobView }) {
  const { done, total } = job.progress;
  return (
    <span class={isLive(job) ? "gauged" : "gauged ended"}>
      <Gauge share={job.fraction} label="Progress" />
      {count(done)}/{count(total)}
    </span>
  );
}

/** How long a job or a chunk ran, or has run so far. */
export function Took({ startedAt, finishedAt }: { startedAt?: string | null; finishedAt?: string | null }) {
  if (!startedAt) return <None />;
  return <>{duration((finishedAt ? Date.parse(finishedAt) : serverNow()) - Date.parse(startedAt))}</>;
}
