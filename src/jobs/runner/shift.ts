import type { Link } from "../../cluster/link.js";
import { coalesceWrites } from "../../redis/coalesce.js";
import { messageOf } from "../../wording.js";
import { beginAttempts, finishAttempts, type Verdict } from "../attempts.js";
import { carryOut, type Lanes } from "../plan.js";
import { levelOf } from "../priority.js";
import { queuesOf } from "../queues.js";
import { announce, jobsSlot } from "../record.js";
import type { Task } from "../task.js";
import { demoteWave } from "../waves.js";
import { type Ended, UNSTARTED } from "./chunk-process.js";
import type { Claim, Claims } from "./claims.js";
import type { Seat } from "./pool.js";

/** Surrounds each attempt, to measure it. */
export type StepWatch = (task: Task, run: (task: Task) => Promise<Ended>) => Promise<Ended>;

/** What all the shifts of one node share. */
export interface Services {
  link: Link;
  lanes: Lanes;
  node: string;
  isDraining(): boolean;
  watch?: StepWatch;
}

interface Begun {
  claim: Claim;
  task: Task;
}

/** Chunks that take less than this cost more in round trips than in work, and are claimed several at a time. */
const TINY_MS = 1;
/** A seat that holds several claims gives the rest back once they, or the one that runs, have taken this long. */
const HOLD_MS = 100;
/** Adding more chunks than this takes too long to leave a core idle meanwhile. */
const LARGE_WAVE = 1000;
const MEMBERS_MAX_AGE_MS = 250;

/** The use of one seat: it begins the claims that were taken for it, runs them in turn, and settles them. */
export class Shift {
  constructor(
    private readonly services: Services,
    private readonly queue: Claims,
    private readonly seat: Seat,
    /** Whether as many chunks again wait behind these, at the same priority. */
    private readonly backlog: boolean,
  ) {}

  /** Resolves with whether all that it ran were tiny chunks. Never fails. */
  async work(claims: Claim[]): Promise<boolean> {
    try {
      return await this.run(await this.begin(claims));
    } catch (error) {
      this.services.link.log.warn(
        { cause: messageOf(error) },
        "A step could not be recorded, and will run again",
      );
      return false;
    } finally {
      // What could not be settled is no longer renewed, and so returns to the queue.
      for (const { token } of claims) this.queue.held.delete(token);
      this.seat.release();
    }
  }

  private async begin(claims: Claim[]): Promise<Begun[]> {
    const { link, node } = this.services;
    const { name: type, split } = this.queue.manifest;
    const [{ starts, endings }, processes] = await Promise.all([
      beginAttempts(jobsSlot(link), {
        type,
        node,
        pid: this.seat.process.pid,
        claims: claims.map(({ id, token, job }) => ({ ...job.data, id, token })),
      }),
      split && claims.some(isRoot) ? this.countProcesses() : undefined,
    ]);
    announce(link, endings);
    const begun: Begun[] = [];
    const settling = starts.map(({ task, ...verdict }, position) => {
      const claim = claims[position] as Claim;
      if (!task) return this.settle(claim, verdict);
      return begun.push({
        claim,
        task: { ...task, type, uid: claim.job.data.uid, token: claim.token, processes },
      });
    });
    await Promise.all(settling);
    return begun;
  }

  private async run(waiting: Begun[]): Promise<boolean> {
    const ended: (Begun & Ended)[] = [];
    const allButRunning = () => [
      ...ended.splice(0),
      ...waiting.splice(0).map((begun) => ({ ...begun, ...UNSTARTED })),
    ];
    let early: Promise<void> | undefined;
    const letGo = (): void => {
      early = this.finish(allButRunning());
      early.catch(() => {});
    };
    const timer = waiting.length > 1 ? setTimeout(letGo, HOLD_MS) : undefined;
    let workedMs = 0;
    while (waiting.length > 0 && workedMs < HOLD_MS) {
      const { claim, task } = waiting.shift() as Begun;
      const mayStart = (): boolean =>
        !this.services.isDraining() && (!task.keyed || this.queue.isSafe(claim));
      if (task.keyed && mayStart()) this.seat.process.dieBy(this.queue.deadlineOf(claim));
      const run = (given: Task) => this.seat.process.run(given, this.queue.manifest.timeoutMs, mayStart);
      const { outcome, ms } = await (this.services.watch?.(task, run) ?? run(task));
      ended.push({ claim, task, outcome, ms });
      workedMs += ms;
      timer?.refresh();
    }
    clearTimeout(timer);

    const tiny =
      workedMs < TINY_MS * ended.length && ended.every(({ outcome }) => outcome.kind === "product");
    // Otherwise the seat is kept until the queue shows what follows from these steps. A small job then has its
    // next step at the head before a large one can take the process again.
    if (tiny && this.backlog) this.seat.release();
    await Promise.all([early, this.finish(allButRunning())]);
    return tiny;
  }

  private async finish(ended: (Begun & Ended)[]): Promise<void> {
    if (ended.length === 0) return;
    const { link } = this.services;
    const type = this.queue.manifest.name;
    const reports = ended.map(({ claim, task: { uid, step, token }, outcome, ms }) => {
      return { uid, step, token, wave: claim.job.data.wave, root: isRoot(claim), ms, outcome };
    });
    const { verdicts, usage = [], endings } = await finishAttempts(jobsSlot(link), { reports });
    announce(link, endings);
    link.meter.count("chunks", ended.filter(({ outcome }) => outcome.kind === "product").length);
    if (ended.length > 1) coalesceWrites(link.redis);
    const overdrawn = usage.filter(({ beforeMs, usedMs }) => levelOf(usedMs) > levelOf(beforeMs));
    await Promise.all([
      ...overdrawn.map((wave) => demoteWave(link, { ...wave, type })),
      ...ended.map(({ claim }, position) => this.settle(claim, verdicts[position] as Verdict)),
    ]);
    if (this.services.isDraining() || verdicts.some(({ again }) => again)) queuesOf(link).wake(type);
  }

  private async settle(claim: Claim, verdict: Verdict): Promise<void> {
    const { link, lanes } = this.services;
    if (verdict.plan && "missing" in verdict.plan && (verdict.plan.missing?.length ?? 0) > LARGE_WAVE)
      this.seat.release();
    const adding =
      verdict.plan &&
      carryOut(link, lanes, verdict.plan).catch((error: unknown) => {
        link.log.warn({ cause: messageOf(error) }, "A wave could not be queued; the reconciler will do it");
      });
    await Promise.all([adding, this.queue.settle(claim, verdict)]);
  }

  private async countProcesses(): Promise<number> {
    const { membership, settings } = this.services.link;
    const able = (await membership.live(MEMBERS_MAX_AGE_MS)).filter(
      ({ status, jobTypes }) => status === "up" && jobTypes.includes(this.queue.manifest.name),
    );
    return able.reduce((sum, { processes }) => sum + processes, 0) || settings.processes;
  }
}

function isRoot({ job }: Claim): boolean {
  return job.data.index === undefined;
}
