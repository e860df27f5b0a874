import { z } from "zod";
import type { Link } from "../cluster/link.js";
import { checkText } from "../cluster/names.js";
import { MAX_ATTEMPTS } from "../jobs/definition.js";
import { MAX_PRIORITY } from "../jobs/priority.js";
import { JOB_STATUSES } from "../jobs/record.js";
import type { JobRequest } from "../jobs/submit.js";
import { WAIT_REASONS } from "../jobs/view.js";
import { Refusal } from "../refusal.js";
import { durationMs, integer } from "./fields.js";
import { checkPublished } from "./published-schema.js";

export const jobRequest = z.strictObject({
  type: z.string(),
  input: z.unknown().optional(),
  id: z.string().optional(),
  key: z.string().optional(),
  chunks: integer(1, Number.MAX_SAFE_INTEGER).optional(),
  priority: integer(-MAX_PRIORITY, MAX_PRIORITY).optional(),
  attempts: integer(1, MAX_ATTEMPTS).optional(),
  delayMs: durationMs.optional(),
  deadlineMs: durationMs.optional(),
});

/** The checks that need the settings or the type. Returns the request with its input as the type takes it. */
export async function checkJobRequest<Request extends JobRequest>(
  link: Link,
  request: Request,
): Promise<Request> {
  const { type, id, key, chunks = 1, delayMs = 0, deadlineMs } = request;
  const { maxChunks } = link.settings;
  if (id !== undefined) checkText("id", id);
  if (key !== undefined) checkText("key", key);
  if (chunks > maxChunks) {
    const message = `The field "chunks" is ${chunks}. Ask for at most ${maxChunks} (TUTTI_MAX_CHUNKS).`;
    throw new Refusal("invalid", "too_many_chunks", message);
  }
  if (deadlineMs !== undefined && deadlineMs <= delayMs) {
    const message = `The field "deadlineMs" is ${deadlineMs}, so the job could never run. It counts from now: make it more than ${delayMs}.`;
    throw new Refusal("invalid", "invalid_body", message);
  }
  const input = await link.catalog.require("job", type, (found) =>
    checkPublished(found.input, request.input, "input"),
  );
  return { ...request, input };
}

const time = z.iso.datetime();

export const jobSchema = z.object({
  id: z.string(),
  type: z.string(),
  input: z.unknown().optional(),
  inputBytes: z.int(),
  key: z.string().optional(),
  chunks: z.int().optional(),
  priority: z.int(),
  attempts: z.int(),
  schedule: z.string().optional(),
  status: z.enum(JOB_STATUSES),
  waiting: z.object({ reason: z.enum(WAIT_REASONS), message: z.string() }).optional(),
  round: z.int(),
  progress: z.object({ done: z.int(), total: z.int() }),
  fraction: z.number(),
  result: z.unknown().optional(),
  resultUrl: z.string().optional(),
  resultBytes: z.int().optional(),
  error: z
    .object({
      code: z.string(),
      message: z.string(),
      step: z.enum(["split", "run", "reduce"]).optional(),
      round: z.int().optional(),
      chunk: z.int().optional(),
      attempts: z.int().optional(),
    })
    .optional(),
  createdAt: time,
  deadlineAt: time.optional(),
  startedAt: time.optional(),
  finishedAt: time.optional(),
});

export const chunkSchema = z.object({
  index: z.int(),
  round: z.int(),
  reducer: z.literal(true).optional(),
  status: z.enum(JOB_STATUSES),
  node: z.string().nullable(),
  pid: z.int().nullable(),
  attempts: z.int(),
  progress: z.number().optional(),
  error: z.string().optional(),
  startedAt: time.nullable(),
  finishedAt: time.nullable(),
  earlier: z
    .array(
      z.object({
        attempt: z.int(),
        node: z.string(),
        pid: z.int().optional(),
        error: z.string().optional(),
        startedAt: time,
        finishedAt: time,
      }),
    )
    .optional(),
});
