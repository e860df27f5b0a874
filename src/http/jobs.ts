import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Response } from "express";
import { z } from "zod";
import type { Link } from "../cluster/link.js";
import { type Download, downloadOf } from "../jobs/download.js";
import { awaitJob, cancelJob, deleteJob, followJob, readJob, showJob } from "../jobs/jobs.js";
import { listChunks, listJobs } from "../jobs/listing.js";
import type { Lanes } from "../jobs/plan.js";
import { isLive, JOB_STATUSES } from "../jobs/record.js";
import { retryJob, submitJob } from "../jobs/submit.js";
import type { ResultFormat } from "../jobs/values/result.js";
import { type JobView, type Snapshot, viewJob } from "../jobs/view.js";
import { isOutage } from "../redis/outage.js";
import { type ServerEvent, sendEvents } from "./event-stream.js";
import { listOf, pageQuery, waitMs } from "./fields.js";
import { checkJobRequest, chunkSchema, jobRequest, jobSchema } from "./job-schemas.js";
import { pathPart } from "./paths.js";
import { type Reply, type Route, route } from "./route.js";

const CONTENT_TYPES: Record<ResultFormat, string> = {
  text: "text/plain; charset=utf-8",
  bytes: "application/octet-stream",
  json: "application/json; charset=utf-8",
};

const waitQuery = z.strictObject({ waitMs: waitMs.optional() });
const searchText = z.string().max(1000).optional();

interface Waiter {
  query: { waitMs?: number };
  response: Response;
  hangUp(): AbortSignal;
}

export function jobRoutes(link: Link, lanes: Lanes): Route[] {
  async function wait(id: string, { query, hangUp }: Waiter): Promise<Snapshot> {
    if (!query.waitMs) return readJob(link, id);
    const over = new AbortController();
    const end = (): void => over.abort("over");
    const timer = setTimeout(end, query.waitMs);
    const gone = hangUp();
    if (gone.aborted) end();
    else gone.addEventListener("abort", end);
    return awaitJob(link, id, over.signal).finally(() => clearTimeout(timer));
  }

  async function answerAccepted(accepted: Snapshot, waiter: Waiter): Promise<Reply> {
    const { id } = accepted.record;
    let view: JobView;
    try {
      view = await showJob(
        link,
        waiter.query.waitMs && isLive(accepted.record) ? await wait(id, waiter) : accepted,
      );
    } catch (error) {
      // The job is accepted whatever became of Redis since, and the caller must learn that.
      if (!isOutage(error)) throw error;
      view = { ...viewJob(accepted, []), waiting: undefined };
    }
    return { status: isLive(view) ? 202 : 200, body: present(view, waiter.response), location: pathOf(id) };
  }

  return [
    route({
      method: "post",
      path: "/v1/jobs",
      summary: "Submit a job",
      query: waitQuery,
      body: jobRequest,
      idempotent: true,
      responses: { 200: jobSchema, 202: jobSchema },
      async handle(call) {
        const request = await checkJobRequest(link, call.body);
        return answerAccepted(
          await submitJob(link, lanes, { request, idempotencyKey: call.idempotencyKey }),
          call,
        );
      },
    }),
    route({
      method: "get",
      path: "/v1/jobs",
      summary: "List jobs, newest first",
      query: z.strictObject({
        ...pageQuery,
        type: searchText,
        status: z.enum(JOB_STATUSES).optional(),
        key: searchText,
        q: searchText,
      }),
      responses: { 200: listOf(jobSchema) },
      async handle({ query, response }) {
        const { items, nextCursor } = await listJobs(link, query);
        return { body: { items: items.map((view) => present(view, response)), nextCursor } };
      },
    }),
    route({
      method: "get",
      path: "/v1/jobs/:id",
      summary: "Get a job, or wait for its end",
      query: waitQuery,
      responses: { 200: jobSchema },
      async handle(call) {
        return { body: present(await showJob(link, await wait(call.params.id, call)), call.response) };
      },
    }),
    route({
      method: "get",
      path: "/v1/jobs/:id/result",
      summary: "Download a job's whole result, as text, bytes or JSON",
      query: waitQuery,
      responses: { 200: "*/*" },
      handle: async (call) => sendDownload(call.response, downloadOf(link, await wait(call.params.id, call))),
    }),
    route({
      method: "get",
      path: "/v1/jobs/:id/chunks",
      summary: "List a job's chunks, by round and index",
      query: z.strictObject({ ...pageQuery, reducers: z.stringbool().default(false) }),
      responses: { 200: listOf(chunkSchema) },
      handle: async ({ params, query }) => ({ body: await listChunks(link, params.id, query) }),
    }),
    route({
      method: "get",
      path: "/v1/jobs/:id/events",
      summary: "Follow a job's progress until it ends",
      responses: { 200: "text/event-stream" },
      async handle({ params, response, hangUp }) {
        // An unknown id is a 404, which can only be sent before the stream begins.
        await readJob(link, params.id, 0);
        const signal = hangUp();
        return sendEvents(response, asEvents(followJob(link, params.id, signal), response), signal);
      },
    }),
    route({
      method: "post",
      path: "/v1/jobs/:id/cancel",
      summary: "Cancel a job",
      responses: { 200: jobSchema },
      async handle({ params, response }) {
        return { body: present(await showJob(link, await cancelJob(link, params.id)), response) };
      },
    }),
    route({
      method: "post",
      path: "/v1/jobs/:id/retry",
      summary: "Run what is missing of a failed or cancelled job",
      query: waitQuery,
      idempotent: true,
      responses: { 200: jobSchema, 202: jobSchema },
      handle: async (call) =>
        answerAccepted(await retryJob(link, lanes, call.params.id, call.idempotencyKey), call),
    }),
    route({
      method: "delete",
      path: "/v1/jobs/:id",
      summary: "Delete a job that has ended, with its result",
      responses: { 204: null },
      async handle({ params }) {
        await deleteJob(link, params.id);
        return { status: 204 };
      },
    }),
  ];
}

function pathOf(id: string): string {
  return `/v1/jobs/${pathPart(id)}`;
}

function present(view: JobView, { req }: Response): JobView & { resultUrl?: string } {
  return view.status === "completed"
    ? { ...view, resultUrl: `${req.baseUrl}${pathOf(view.id)}/result` }
    : view;
}

async function* asEvents(views: AsyncIterable<JobView>, response: Response): AsyncGenerator<ServerEvent> {
  for await (const view of views)
    yield { name: isLive(view) ? "progress" : view.status, data: present(view, response) };
}

/** With its length given, a download that breaks off is an error to every client. */
async function sendDownload(response: Response, { format, bytes, content }: Download): Promise<undefined> {
  response.writeHead(200, {
    "Content-Type": CONTENT_TYPES[format],
    "Content-Length": bytes,
    "X-Content-Type-Options": "nosniff",
  });
  if (response.req.method === "HEAD") return void response.end();
  // The pipeline destroys the response, which is all that can be done for a reader or a result that has gone.
  await pipeline(Readable.from(content, { objectMode: false }), response).catch(() => {});
}
