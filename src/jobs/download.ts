import { randomUUID } from "node:crypto";
import type { Link } from "../cluster/link.js";
import { script } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { quote } from "../wording.js";
import { isLive, jobsSlot } from "./record.js";
import { pageReader } from "./redis-pages.js";
import { streamBytes } from "./values/pages.js";
import { type ResultFormat, resultContent } from "./values/result.js";
import { Bytes } from "./values/stored-bytes.js";
import type { Snapshot } from "./view.js";

const pinJob = script<{ uid: string; reader: string; forMs: number }>(import.meta.url, "pin-job");

/** A reader that takes no page for this long loses its hold on the result. */
const PIN_MS = 60_000;

export interface Download {
  format: ResultFormat;
  bytes: number;
  /** Throws if the job is removed meanwhile. */
  content: Iterable<Buffer> | AsyncIterable<Buffer>;
}

export function downloadOf(link: Link, { record, result }: Snapshot): Download {
  const { id, uid, status, error, resultFormat: format, resultBytes: bytes = 0 } = record;
  if (result === undefined || format === undefined) {
    const advice = isLive(record) ? "Wait for it with ?waitMs=." : (error?.message ?? "Retry it.");
    const code = isLive(record) ? "job_unfinished" : `job_${status}`;
    throw new Refusal(
      "conflict",
      code,
      `The job ${quote(id)} has no result: its status is ${status}. ${advice}`,
    );
  }
  const content = resultContent(format, result);
  return { format, bytes, content: content instanceof Bytes ? pinnedPages(link, uid, content) : [content] };
}

async function* pinnedPages(link: Link, uid: string, bytes: Bytes): AsyncGenerator<Buffer> {
  const jobs = jobsSlot(link);
  const reader = randomUUID();
  // A Redis that is full refuses the pin, and can still serve the pages.
  const pin = (forMs: number): Promise<void> => pinJob(jobs, { uid, reader, forMs }).catch(() => {});
  let pinnedAt = performance.now();
  await pin(PIN_MS);
  try {
    for await (const page of streamBytes(pageReader(jobs, uid), bytes)) {
      yield page;
      if (performance.now() - pinnedAt < 1000) continue;
      pinnedAt = performance.now();
      await pin(PIN_MS);
    }
  } finally {
    void pin(0);
  }
}
