import type { Queue } from "bullmq";
import { Router } from "express";
import { Link } from "../cluster/link.js";
import { dashboard } from "../dashboard/router.js";
import { jobQueues } from "../jobs/queues.js";
import { reconcileJobs } from "../jobs/reconciler.js";
import type { Log } from "../log.js";
import { Metrics } from "../monitoring/metrics.js";
import { reading } from "../monitoring/reading.js";
import { Problem } from "../problem.js";
import type { Settings } from "../settings/settings.js";
import { Control } from "../singletons/control.js";
import { Directory } from "../singletons/directory.js";
import { lanes } from "../singletons/lanes.js";
import { Mailboxes } from "../singletons/mail/mailboxes.js";
import { pruneWithoutWorkers } from "../singletons/mail/retention.js";
import { messageOf } from "../wording.js";
import { Access } from "./access.js";
import { callRoutes } from "./calls.js";
import { clusterRoutes } from "./cluster.js";
import { readCluster } from "./cluster-metrics.js";
import { groupRoutes } from "./groups.js";
import { jobRoutes } from "./jobs.js";
import { Observer } from "./observer.js";
import { metricsRoute, openApiRoute, probeRoutes } from "./operations.js";
import { areaOf, unrouted, withDotNames } from "./paths.js";
import { answerProblems, unavailable } from "./problem.js";
import { queueBoard } from "./queue-board.js";
import { Readiness } from "./readiness.js";
import { mount, type Route } from "./route.js";
import { scheduleRoutes } from "./schedules.js";
import { singletonRoutes } from "./singletons.js";
import { sampleBacklog, statsRoutes } from "./stats.js";
import { Waits } from "./waits.js";

export interface Api {
  router: Router;
  /** Resolves once Redis has answered or failed to. Rejects if this release must not use that Redis. */
  started: Promise<void>;
  /** Answers the requests that are waiting with what is known now, and ends the event streams. */
  endWaits(): void;
  close(): Promise<void>;
}

/**
 * Puts the whole HTTP surface together. It starts with Redis away, and answers 503 until that changes. Unless it
 * is `alone` on its server, it leaves other paths than its own untouched.
 */
export function createApi(settings: Settings, log: Log, { alone = false } = {}): Api {
  const link = new Link(settings, log, "prompt");
  const readiness = new Readiness(link);
  const jobLanes = lanes(link);
  const stopReconciling = reconcileJobs(link, jobLanes, () => readiness.ready || readiness.check());
  const mailboxes = new Mailboxes(link);
  const control = new Control(link, mailboxes);
  const directory = new Directory(link);
  const routes: Route[] = [
    // The router tries routes in order, and calls are the most frequent.
    ...callRoutes(link, mailboxes),
    ...jobRoutes(link, jobLanes),
    ...scheduleRoutes(link),
    ...singletonRoutes(link, control, directory),
    ...groupRoutes(link, mailboxes, control, directory),
    ...clusterRoutes(link, directory),
    ...statsRoutes(link),
  ];
  const stopPruning = pruneWithoutWorkers(link);
  const stopSampling = sampleBacklog(link, () => readiness.ready);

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

  const access = new Access(link);
  const waits = new Waits(settings.maxOpenWaits);
  const metrics = new Metrics();
  const observer = new Observer(link, metrics);

  async function renderMetrics(): Promise<string> {
    const cluster = await requireReady()
      .then(() => readCluster(link, directory))
      .catch(() => []);
    return metrics.render([
      reading("tutti_ready", "1 while /readyz succeeds.", Number(cluster.length > 0)),
      reading("tutti_open_waits", "Waiting requests, event streams and downloads.", waits.count),
      ...cluster,
    ]);
  }

  /** These answer while Redis is away. */
  const localRoutes = [
    ...access.routes(),
    ...probeRoutes(requireReady),
    metricsRoute(renderMetrics),
    openApiRoute(() => allRoutes, Boolean(settings.token)),
  ];
  const allRoutes: Route[] = [...routes, ...localRoutes];
  const areas = new Set(["/dashboard", ...allRoutes.map(({ path }) => areaOf(path))]);

  const router = Router();
  router.use((request, response, next) => {
    const area = areaOf(request.path);
    const isOurs = alone || (area === "/" ? request.baseUrl !== "" : areas.has(area));
    // What is not guarded leaves the router, so no spelling of a path can get past the guard.
    if (!isOurs) return next("router");
    request.url = withDotNames(request.url);
    response.setHeader("X-Content-Type-Options", "nosniff");
    if (area === "/dashboard") response.setHeader("X-Frame-Options", "SAMEORIGIN");
    return observer.watch(request, response, area, () => access.guard(request, response, next));
  });
  const whenReady = (): Promise<void> | undefined => (readiness.ready ? undefined : requireReady());
  mount(router, routes, { settings, waits, whenReady });
  mount(router, localRoutes, { settings, waits });
  router.use("/dashboard/queues/api", async (_request, _response, next) => next(await whenReady()));
  router.use("/dashboard/queues", queueBoard(queues));
  router.use(dashboard());
  router.use((request) => {
    throw unrouted(request, allRoutes);
  });
  router.use(answerProblems(log));

  return {
    router,
    started: readiness.start(),
    endWaits: () => waits.endAll(),
    async close() {
      stopReconciling();
      stopPruning();
      stopSampling();
      link.close();
      await link.tracer?.flush();
    },
  };
}
