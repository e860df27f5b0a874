import { setTimeout as sleep } from "node:timers/promises";
import type { Job, JobSchedulerJson, Queue, RepeatOptions, Worker } from "bullmq";
import type { Link } from "../cluster/link.js";
import { requirePackage } from "../packages.js";
import { fingerprint } from "../redis/fingerprint.js";
import { awaitReplicas } from "../redis/script.js";
import { Refusal } from "../refusal.js";
import { didYouMean, messageOf, quote } from "../wording.js";
import type { Page, PageRequest } from "./listing.js";
import type { Lanes } from "./plan.js";
import { lockOptions, queuesOf, SCHEDULES_QUEUE } from "./queues.js";
import { jobsSlot } from "./record.js";
import { type JobRequest, submitJob } from "./submit.js";
import { isoTime } from "./view.js";

const bullmq = requirePackage("bullmq");

/** It is stored whole as the data of a BullMQ Job Scheduler, and so of each firing. */
export interface Schedule {
  name: string;
  cron?: string;
  timezone?: string;
  everyMs?: number;
  job: Omit<JobRequest, "id">;
}

export type ScheduleView = Schedule & { nextAt?: string };

/** A list reads all the names, to put them in order. */
const MAX_SCHEDULES = 10_000;

const RETRY_MS = 500;

const queueOf = (link: Link): Queue => queuesOf(link).of(SCHEDULES_QUEUE);

/** Safe in BullMQ's keys, and sorts as the name's bytes do. */
const schedulerId = (name: string): string => `s${Buffer.from(name).toString("hex")}`;

/** Putting the same schedule again changes nothing, so a deployment can do it each time it starts. */
export async function putSchedule(link: Link, schedule: Schedule): Promise<[ScheduleView, created: boolean]> {
  const { name, cron, timezone = "UTC", everyMs } = schedule;
  if (cron !== undefined) checkCron(cron, timezone);
  const queue = queueOf(link);
  const known = await queue.getJobScheduler(schedulerId(name));
  if (known && fingerprint(known.template?.data) === fingerprint(schedule)) {
    await awaitReplicas(jobsSlot(link));
    return [viewSchedule(known), false];
  }
  if (!known && (await queue.getJobSchedulersCount()) >= MAX_SCHEDULES) {
    const message = `There are ${MAX_SCHEDULES} schedules, which is the limit. Delete one first.`;
    throw new Refusal("backlog_full", "too_many_schedules", message);
  }
  const timing = everyMs === undefined ? { pattern: cron, tz: timezone } : interval(everyMs);
  const retries = { attempts: 10, backoff: { type: "fixed", delay: 1000 } };
  const opts = { ...retries, removeOnComplete: true, removeOnFail: true };
  await queue.upsertJobScheduler(schedulerId(name), timing, { name: "firing", data: schedule, opts });
  await awaitReplicas(jobsSlot(link));
  return [await getSchedule(link, name), !known];
}

export async function getSchedule(link: Link, name: string): Promise<ScheduleView> {
  const scheduler = await queueOf(link).getJobScheduler(schedulerId(name));
  if (!scheduler) throw unknownSchedule(name);
  return viewSchedule(scheduler);
}

export async function deleteSchedule(link: Link, name: string): Promise<void> {
  if (!(await queueOf(link).removeJobScheduler(schedulerId(name)))) throw unknownSchedule(name);
  await awaitReplicas(jobsSlot(link));
}

export async function listSchedules(
  link: Link,
  { limit, cursor = "" }: PageRequest,
): Promise<Page<ScheduleView>> {
  const queue = queueOf(link);
  const ids = (await link.redis.zrange(queue.toKey("repeat"), "0", "-1")).filter((id) => id > cursor).sort();
  const schedulers = await Promise.all(ids.slice(0, limit).map((id) => queue.getJobScheduler(id)));
  return {
    items: schedulers.filter((scheduler) => scheduler !== undefined).map(viewSchedule),
    nextCursor: ids.length > limit ? (ids[limit - 1] as string) : null,
  };
}

/** Turns firings into jobs. Any node does it for any type, since it needs none of the user's code. */
export function fireSchedules(link: Link, lanes: Lanes): Worker {
  async function fire({ id, data: { name, job } }: Job<Schedule>): Promise<void> {
    try {
      // BullMQ can deliver a firing twice, but its id is the same both times.
      await submitJob(link, lanes, { request: job, idempotencyKey: id, schedule: name });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      link.log.warn({ schedule: name, cause: messageOf(error) }, "A firing of a schedule was skipped");
    }
  }
  const options = {
    ...queuesOf(link).options,
    ...lockOptions(link),
    concurrency: 16,
    runRetryDelay: RETRY_MS,
  };
  const worker = new bullmq.Worker(SCHEDULES_QUEUE, fire, options).on("error", (error) =>
    link.log.debug({ cause: error.message }, "The schedules' queue reported an error"),
  );
  pauseAfterRefusals(worker.getBackend());
  return worker;
}

/** BullMQ waits only after a broken connection. It would ask a Redis that is full again and again without a pause. */
function pauseAfterRefusals(backend: ReturnType<Worker["getBackend"]>): void {
  const claim = backend.moveToActive.bind(backend);
  backend.moveToActive = (...args) =>
    claim(...args).catch(async (error: unknown) => {
      await sleep(RETRY_MS, undefined, { ref: false });
      throw error;
    });
}

/** Without an offset other than 0, BullMQ keeps that of the schedule that this one replaces, however long it is. */
function interval(every: number): RepeatOptions {
  const first = Date.now() + every;
  const startDate = first % every === 0 ? first + 1 : first;
  return { every, startDate, offset: startDate % every };
}

function viewSchedule({ template, next }: JobSchedulerJson<Schedule>): ScheduleView {
  return { ...(template?.data as Schedule), nextAt: isoTime(next ?? undefined) };
}

function checkCron(cron: string, timezone: string): void {
  try {
    new Intl.DateTimeFormat("en", { timeZone: timezone });
  } catch {
    const hint =
      didYouMean(timezone, Intl.supportedValuesOf("timeZone")) || ' Use a name like "Europe/Paris".';
    throw new Refusal("invalid", "invalid_timezone", `Unknown timezone ${quote(timezone)}.${hint}`);
  }
  let fault = "it does not have five or six fields";
  try {
    // The parser would take missing fields for "*", and so fire far more often than was meant.
    if (/^\s*(@\w+|\S+(\s+\S+){4,5})\s*$/.test(cron)) {
      if (bullmq.defaultRepeatStrategy(Date.now(), { pattern: cron, tz: timezone })) return;
      fault = "it never fires";
    }
  } catch (error) {
    fault = messageOf(error);
  }
  const example = 'For 09:30 on weekdays, write "30 9 * * 1-5".';
  throw new Refusal("invalid", "invalid_cron", `The cron ${quote(cron)} is not usable: ${fault}. ${example}`);
}

function unknownSchedule(name: string): Refusal {
  return new Refusal(
    "not_found",
    "unknown_schedule",
    `No schedule is named ${quote(name)}. GET /v1/schedules lists them.`,
  );
}
