import type { Worker } from "bullmq";
import type { JobManifest } from "../../cluster/catalog.js";
import type { Link } from "../../cluster/link.js";
import type { Lanes } from "../plan.js";
import { queuesOf } from "../queues.js";
import { reconcileJobs } from "../reconciler.js";
import { fireSchedules } from "../schedules.js";
import { reportBusy } from "./busy.js";
import { STOP_GRACE_MS } from "./chunk-process.js";
import { Claims } from "./claims.js";
import { Feeder } from "./feeder.js";
import { oversee } from "./oversight.js";
import { Pool } from "./pool.js";
import type { StepWatch } from "./shift.js";

export interface RunnerOptions {
  link: Link;
  lanes: Lanes;
  node: string;
  manifests: readonly JobManifest[];
  /** The module that a chunk process runs. */
  entry: URL;
  watch?: StepWatch;
}

/** Finds work whose wake-up was lost, and chunks whose backoff is over. */
const POLL_MS = 200;

/** All that a node does for jobs. */
export class JobRunner {
  private readonly queues: Map<string, Claims>;
  private readonly pool: Pool;
  private readonly feeder: Feeder;
  private readonly stops: (() => void)[] = [];
  private schedules: Worker | undefined;
  private draining = false;

  constructor(private readonly options: RunnerOptions) {
    const { link, lanes, node, manifests, entry, watch } = options;
    this.queues = new Map(manifests.map((manifest) => [manifest.name, new Claims(link, manifest)]));
    this.pool = new Pool(entry, { settings: link.settings, node }, link.log, () => this.feeder.poke());
    this.feeder = new Feeder(
      { link, lanes, node, watch, isDraining: () => this.draining },
      this.pool,
      this.queues,
    );
  }

  async start(): Promise<void> {
    const { link, lanes, node } = this.options;
    const poke = (): void => this.feeder.poke();
    const poll = setInterval(poke, POLL_MS);
    this.stops.push(
      () => clearInterval(poll),
      link.subscriber.listen(queuesOf(link).channel, {
        message: (type) => this.queues.has(type) && poke(),
        resync: poke,
      }),
      oversee(link, this.pool, this.queues),
      reconcileJobs(link, lanes),
      reportBusy(link, node, this.pool),
    );
    this.schedules = fireSchedules(link, lanes);
    if (this.queues.size > 0) await this.pool.start();
  }

  /** Its chunk processes that are working, by what they do now. */
  get processes(): { busy: number; idle: number } {
    const working = [...this.pool.processes].filter(({ isWorking }) => isWorking);
    const busy = working.filter(({ load }) => load > 0).length;
    return { busy, idle: working.length - busy };
  }

  /** Why it is not taking work, if it is not. */
  fault(): string | undefined {
    const { busy, idle } = this.processes;
    if (this.queues.size > 0 && busy + idle === 0) return "No chunk process is working.";
    if (this.feeder.isFailing) return "Claiming chunks fails.";
    return this.schedules?.isRunning() ? undefined : "The queue of schedules is not being consumed.";
  }

  /** Claims nothing more. What still runs when `hurry` aborts goes back to the queue, at no cost in attempts. */
  async drain(hurry: AbortSignal): Promise<void> {
    this.draining = true;
    const graceMs = Math.min(STOP_GRACE_MS, this.options.link.settings.graceMs / 20);
    const giveBack = (): void => {
      for (const process of this.pool.processes) {
        for (const { task } of process.running)
          process.stop(task.token, "The node is shutting down.", graceMs);
      }
    };
    if (hurry.aborted) giveBack();
    else hurry.addEventListener("abort", giveBack);
    await Promise.all([this.feeder.idle(), this.schedules?.close()]);
    hurry.removeEventListener("abort", giveBack);
  }

  async close(): Promise<void> {
    this.draining = true;
    for (const stop of this.stops) stop();
    this.schedules?.close(true).catch(() => {});
    await this.pool.close();
  }
}
