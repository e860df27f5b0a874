import { z } from "zod";
import type { Link } from "../cluster/link.js";
import { MAX_DELAY_MS } from "../durations.js";
import { deleteSchedule, getSchedule, listSchedules, putSchedule } from "../jobs/schedules.js";
import { Refusal } from "../refusal.js";
import { integer, listOf, pageQuery } from "./fields.js";
import { checkJobRequest, jobRequest } from "./job-schemas.js";
import { type Route, route } from "./route.js";

const scheduleRequest = z.strictObject({
  cron: z.string().max(1000).optional(),
  timezone: z.string().max(100).optional(),
  everyMs: integer(100, MAX_DELAY_MS).optional(),
  // Each firing is a job with an id of its own.
  job: jobRequest.omit({ id: true }),
});

const scheduleSchema = scheduleRequest.extend({ name: z.string(), nextAt: z.iso.datetime().optional() });

export function scheduleRoutes(link: Link): Route[] {
  return [
    route({
      method: "put",
      path: "/v1/schedules/:name",
      summary: "Create or replace a schedule",
      body: scheduleRequest,
      responses: { 200: scheduleSchema, 201: scheduleSchema },
      async handle({ params: { name }, body }) {
        checkTiming(body);
        const job = await checkJobRequest(link, body.job);
        const [schedule, created] = await putSchedule(link, { name, ...body, job });
        return { status: created ? 201 : 200, body: schedule };
      },
    }),
    route({
      method: "get",
      path: "/v1/schedules/:name",
      summary: "Get a schedule",
      responses: { 200: scheduleSchema },
      handle: async ({ params }) => ({ body: await getSchedule(link, params.name) }),
    }),
    route({
      method: "delete",
      path: "/v1/schedules/:name",
      summary: "Delete a schedule. The jobs that it has made go on",
      responses: { 204: null },
      async handle({ params }) {
        await deleteSchedule(link, params.name);
        return { status: 204 };
      },
    }),
    route({
      method: "get",
      path: "/v1/schedules",
      summary: "List schedules by name",
      query: z.strictObject(pageQuery),
      responses: { 200: listOf(scheduleSchema) },
      handle: async ({ query }) => ({ body: await listSchedules(link, query) }),
    }),
  ];
}

function checkTiming({ cron, timezone, everyMs }: z.infer<typeof scheduleRequest>): void {
  if ((cron === undefined) === (everyMs === undefined)) {
    throw new Refusal(
      "invalid",
      "invalid_body",
      'A schedule takes either "cron" or "everyMs". Give one of them.',
    );
  }
  if (timezone !== undefined && cron === undefined) {
    throw new Refusal(
      "invalid",
      "invalid_body",
      'The field "timezone" goes with "cron", not with "everyMs".',
    );
  }
}
