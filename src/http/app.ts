import express, { Router } from "express";
import { Link } from "../cluster/link.js";
import { jobQueues } from "../jobs/queues.js";
import { reconcileJobs } from "../jobs/reconciler.js";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";
import { messageOf, quote } from "../wording.js";
import { jobRoutes } from "./jobs.js";
import { answerProblems, Problem, unavailable } from "./problem.js";
import { queueBoard } from "./queue-board.js";
import { Readiness } from "./readiness.js";
import { mount, type Route } from "./route.js";
import { scheduleRoutes } from "./schedules.js";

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
  const jobLanes = { enter: () => Promise.reject(new Error("Keyed jobs need the singletons' lanes.")) };
  const routes: Route[] = [...jobRoutes(link, jobLanes), ...scheduleRoutes(link)];
  const stopReconciling = reconcileJobs(link, jobLanes, () => readiness.ready || readiness.check());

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
  router.use(
    "/dashboard/queues",
    queueBoard(() => jobQueues(link)),
  );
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
      link.close();
    },
  };
}
