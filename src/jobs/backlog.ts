import type { Link } from "../cluster/link.js";
import { script } from "../redis/script.js";
import { jobsSlot } from "./record.js";

interface JobBacklog {
  queuedJobs: number;
  waitingChunks: number;
}

const countBacklog = script<{ types: string[] }, JobBacklog>(import.meta.url, "count-backlog");

export async function jobBacklog(link: Link): Promise<JobBacklog> {
  return countBacklog(jobsSlot(link), { types: await link.catalog.jobTypes() });
}
