import { z } from "zod";
import { EVENT_NAMES } from "../cluster/events.js";
import type { Link } from "../cluster/link.js";
import { repeat } from "../cluster/repeat.js";
import { type History, RANGE_NAMES, RANGES, readHistory } from "../cluster/stats/history.js";
import { jobBacklog } from "../jobs/backlog.js";
import { waitingCalls } from "../singletons/mail/backlog.js";
import { integer } from "./fields.js";
import { type Route, route } from "./route.js";

const sample = z.number().nullable();

const historySchema = z.object({
  stepMs: z.int(),
  points: z.array(
    z.object({
      at: z.iso.datetime(),
      jobsPerSecond: z.number(),
      failedJobsPerSecond: z.number(),
      chunksPerSecond: z.number(),
      callsPerSecond: z.number(),
      jobP50Ms: sample,
      jobP99Ms: sample,
      callP50Ms: sample,
      callP99Ms: sample,
      queuedJobs: sample,
      waitingChunks: sample,
      waitingCalls: sample,
    }),
  ),
}) satisfies z.ZodType<History>;

const eventSchema = z.looseObject({ eventId: z.string(), event: z.enum(EVENT_NAMES), at: z.iso.datetime() });

/** How far back a filter looks. */
const MAX_SEARCHED_EVENTS = 1000;

export function statsRoutes(link: Link): Route[] {
  return [
    route({
      method: "get",
      path: "/v1/stats",
      summary: "Get the cluster's throughput, latency and backlog over time",
      query: z.strictObject({ range: z.enum(RANGE_NAMES).default("5m") }),
      responses: { 200: historySchema },
      handle: async ({ query }) => ({ body: await readHistory(link.meta, query.range) }),
    }),
    route({
      method: "get",
      path: "/v1/events/recent",
      summary: "List the latest events, newest first",
      query: z.strictObject({
        limit: integer(1, MAX_SEARCHED_EVENTS).default(100),
        about: z.enum(["node", "singleton", "job"]).optional(),
        type: z.string().optional(),
        key: z.string().optional(),
      }),
      responses: { 200: z.object({ items: z.array(eventSchema) }) },
      async handle({ query: { limit, about, type, key } }) {
        const events = await link.events.latest(about || type || key ? MAX_SEARCHED_EVENTS : limit);
        const items = events
          .filter(({ name }) => !about || name.startsWith(`${about}.`))
          .filter(({ data }) => !type || ("type" in data && data.type === type))
          .filter(({ data }) => !key || ("key" in data && data.key === key))
          .slice(0, limit)
          // A job's event has an `id` of its own, as in the stream.
          .map(({ id, name, at, data }) => ({ eventId: id, event: name, at, ...data }));
        return { body: { items } };
      },
    }),
  ];
}

/** Adds the backlog to the history, once a step however many APIs run. Returns the function that stops it. */
export function sampleBacklog(link: Link, isReady: () => boolean): () => void {
  const { stepMs } = RANGES["5m"];
  return repeat("Sampling the backlog", stepMs, link.log, async () => {
    if (!isReady()) return;
    const turn = `${link.slots.meta}stats:sampled`;
    if (!(await link.redis.set(turn, 1, "PX", stepMs * 0.75, "NX"))) return;
    const [jobs, calls] = await Promise.all([jobBacklog(link), waitingCalls(link)]);
    link.meter.observe({ ...jobs, waitingCalls: calls });
  });
}
