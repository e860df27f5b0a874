import type { Queue } from "bullmq";
import express, { Router } from "express";
import { Link } from "../cluster/link.js";
import { jobQueues } from "../jobs/queues.js";
import { reconcileJobs } from "../jobs/reconciler.js";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";
import { Control } from "../singletons/control.js";
import { Directory } from "../singletons/directory.js";
import { lanes } from "../singletons/lanes.js";
import { Mailboxes } from "../singletons/mail/mailboxes.js";
import { pruneWithoutWorkers } from "../singletons/mail/retention.js";
import { messageOf, quote } from "../wording.js";
import { callRoutes } from "./calls.js";
import { clusterRoutes } from "./cluster.js";
import { groupRoutes } from "./groups.js";
import { jobRoutes } from "./jobs.js";
import { answerProblems, Problem, unavailable } from "./problem.js";
import { queueBoard } from "./queue-board.js";
import { Readiness } from "./readiness.js";
import { mount, type Route } from "./route.js";
import { scheduleRoutes } from "./schedules.js";
import { singletonRoutes } from "./singletons.js";

export interface Api {
  router: Router;
  /** Resolves once Redis has answered or failed to. Rejects if this release must not use that Redis. */
  started: Promise<void>;
  /** Answers the requests that are waiting with what is known now, and ends the event streams. */
  endWaits(): void;
  close(): Promise<void>;
}

/** Puts the whole HTTP surface together. It starts with Redis away, and answers 503 until that changes. */
export function createApi(settings: Settings, log: Log): Api {
  const link = new Link(settings, log, "prompt");
  const readiness = new Readiness(link);
  const jobLanes = lanes(link);
  const stopReconciling = reconcileJobs(link, jobLanes, () => readiness.ready || readiness.check());
  const mailboxes = new Mailboxes(link);
  const control = new Control(link, mailboxes);
  const directory = new Directory(link);
  const routes: Route[] = [
    ...jobRoutes(link, jobLanes),
    ...scheduleRoutes(link),
    ...callRoutes(link, mailboxes),
    ...singletonRoutes(link, control, directory),
    ...groupRoutes(link, mailboxes, control, directory),
    ...clusterRoutes(link, directory),
  ];
  const stopPruning = pruneWithoutWorkers(link);

  async function queues(): Promise<Queue[]> {
    const offers = (await link.membership.live()).map(({ name }) => mailboxes.offers.queueOf(name));
    return [...(await jobQueues(link)), ...offers];
  }

  async function requireReady(): Promise<void> {
    const ready = await readiness.check().catch((error: unknown) => {
      throw new Problem(503, "unusable_redis", messageOf(error), { accepted: "no" });
    });
    if (!ready) throw unavailable("no");
  }

  const router = Router();
  router.use(["/v1", "/dashboard/queues/api"], (_request, _response, next) =>
    readiness.ready ? next() : requireReady().then(() => next()),
  );
  router.use("/v1", express.raw({ type: () => true, limit: settings.maxBodyBytes }));
  const endWaits = mount(router, routes);
  router.get("/healthz", (_request, response) => void response.json({ status: "ok" }));
  router.get("/readyz", async (_request, response) => {
    await requireReady();
    response.json({ status: "ok" });
  });
  router.use("/dashboard/queues", queueBoard(queues));
  router.use(({ method, path }) => {
    throw new Problem(404, "unknown_route", `No route answers ${method} ${quote(path)}.`);
  });
  router.use(answerProblems(settings, log));

  const firstContact = new Promise((resolve) => {
    link.redis.once("ready", resolve).once("close", resolve);
  });
  return {
    router,
    started: firstContact.then(async () => void (await readiness.check())),
    endWaits,
    async close() {
      stopReconciling();
      stopPruning();
      link.close();
    },
  };
}
