import { setTimeout as sleep } from "node:timers/promises";
import { isOutage } from "../redis/outage.js";
import { type Slot, script } from "../redis/script.js";
import { jobKey } from "./record.js";
import type { Task } from "./task.js";
import { PAGE_BYTES, type PageReader, type Pages, PagesGoneError } from "./values/pages.js";

type Writer = Pick<Task, "uid" | "step" | "token" | "serial">;

const keepPage = script<
  Writer & { number: number; page: number; bytes: number },
  { outcome: "kept" | "obsolete" | "missing" }
>(import.meta.url, "keep-page");

/** How long a page lasts if its writer dies before it is adopted. */
const UNADOPTED_MS = 30_000;
/** A Redis that is full or failing over is not the chunk's fault, so a write waits this long before it fails. */
const PATIENCE_MS = 30_000;

export function pageReader(jobs: Slot, uid: string): PageReader {
  return {
    async read(blob, page, start, end) {
      const bytes = await jobs.redis.getrangeBuffer(pageKey(jobs, uid, blob, page), start, end - 1);
      if (bytes.length === end - start) return bytes;
      throw new PagesGoneError();
    },
  };
}

/** The pages of a job, for an attempt that can write for as long as it is the current one. */
export function attemptPages(jobs: Slot, { uid, step, token, serial }: Writer): Pages {
  let blobs = 0;

  async function write(number: number, page: number, bytes: Buffer): Promise<void> {
    const giveUpAt = performance.now() + PATIENCE_MS;
    for (;;) {
      try {
        const [, { outcome }] = await Promise.all([
          jobs.redis.set(pageKey(jobs, uid, `${serial}.${number}`, page), bytes, "PX", UNADOPTED_MS),
          keepPage(jobs, { uid, step, token, serial, number, page, bytes: page * PAGE_BYTES + bytes.length }),
        ]);
        if (outcome === "kept") return;
        if (outcome === "obsolete") throw new Error("This attempt has ended, and can store nothing more.");
      } catch (error) {
        if (!isOutage(error) || performance.now() > giveUpAt) throw error;
      }
      await sleep(100);
    }
  }

  return {
    ...pageReader(jobs, uid),
    newBlob() {
      const number = blobs++;
      return { blob: `${serial}.${number}`, write: (page, bytes) => write(number, page, bytes) };
    },
  };
}

function pageKey(jobs: Slot, uid: string, blob: string, page: number): string {
  return jobKey(jobs, uid, `page:${blob}:${page}`);
}
