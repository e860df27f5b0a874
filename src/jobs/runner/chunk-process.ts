import { type Briefing, Child } from "../../cluster/child.js";
import { type ChunkOrder, type ChunkReport, type Outcome, type Task, timedOut } from "../task.js";

export interface Ended {
  outcome: Outcome;
  ms: number;
}

export interface Running {
  readonly task: Task;
  /** What it has reported since this was last stored. */
  progress?: number;
}

interface Attempt extends Running {
  readonly startedAt: number;
  end(ended: Ended): void;
  timer?: NodeJS.Timeout;
  /** Once it has been told to stop, this stands for whatever it reports: that may be half a result. */
  verdict?: Outcome;
}

/** How long a step has to heed its signal. With the 200 ms in which a node notices, a core is free within 2 s. */
export const STOP_GRACE_MS = 1000;

export const UNSTARTED: Ended = { outcome: { kind: "returned", started: false }, ms: 0 };
const INTERRUPTED: Outcome = { kind: "returned", started: true };

/** One process that runs users' job code, as its node sees it. */
export class ChunkProcess {
  /** Rejects if the process cannot load or set up the definitions. */
  readonly ready: Promise<void>;
  readonly ended: Promise<string>;
  /** The share of it that is taken, from 0 to 1. The pool keeps this account. */
  load = 0;
  private readonly child: Child<ChunkOrder, ChunkReport>;
  private readonly attempts = new Map<string, Attempt>();
  /** The attempts that have yet to start, because they or one that runs must be alone. */
  private readonly blocked = new Map<string, Running & { resume(stillWanted: boolean): void }>();
  private state: "starting" | "up" | "killed" | "dead" = "starting";
  private stopping = 0;
  private deadline = Number.POSITIVE_INFINITY;
  /** Whether the one attempt that runs must stay alone. */
  private isReserved = false;

  constructor(entry: URL, briefing: Briefing) {
    let settle = (_?: Error): void => {};
    this.ready = new Promise((resolve, reject) => {
      settle = (error) => (error ? reject(error) : resolve());
    });
    this.child = new Child(entry, briefing, (report) => {
      if (report.kind === "ready" && this.state === "starting") this.state = "up";
      if (report.kind === "ready") settle();
      else if (report.kind === "unfit") settle(new Error(report.error));
      else this.hear(report);
    });
    this.ended = this.child.ended.then((how) => {
      settle(new Error(`A chunk process ended with ${how} while it started.`));
      this.mourn(how);
      return how;
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  get isWorking(): boolean {
    return this.state === "up" && this.child.hasPulse;
  }

  /** A process with a step that it was told to stop may be killed any moment, so it gets no more. */
  get takesWork(): boolean {
    return this.state === "up" && this.stopping === 0 && this.blocked.size === 0 && !this.isReserved;
  }

  /** With those that wait to start, since they hold a claim too. */
  get running(): Running[] {
    return [...this.attempts.values(), ...this.blocked.values()];
  }

  /** Resolves however the attempt ends. `timeoutMs` counts from when it really starts. */
  async run(task: Task, timeoutMs: number | undefined, mayStart: () => boolean): Promise<Ended> {
    while (this.isReserved || (task.alone && this.attempts.size > 0)) {
      const stillWanted = await new Promise((resume) => this.blocked.set(task.token, { task, resume }));
      if (!stillWanted) return UNSTARTED;
    }
    if (this.state !== "up" || !mayStart()) return UNSTARTED;
    this.isReserved = task.alone === true;
    return new Promise((end) => {
      const attempt: Attempt = { task, startedAt: performance.now(), end };
      this.attempts.set(task.token, attempt);
      this.child.send({ run: task });
      if (timeoutMs === undefined) return;
      const verdict = timedOut(timeoutMs);
      attempt.timer = setTimeout(
        () => this.stop(task.token, verdict.error.message, STOP_GRACE_MS, verdict),
        timeoutMs,
      );
    });
  }

  /** Aborts an attempt's signal, and kills the process if the attempt still runs after `graceMs`. */
  stop(token: string, reason: string, graceMs = STOP_GRACE_MS, verdict = INTERRUPTED): void {
    this.blocked.get(token)?.resume(false);
    this.blocked.delete(token);
    const attempt = this.attempts.get(token);
    if (!attempt || attempt.verdict) return;
    attempt.verdict = verdict;
    this.stopping++;
    this.child.send({ abort: token, reason });
    clearTimeout(attempt.timer);
    attempt.timer = setTimeout(() => void this.kill(), graceMs);
  }

  /** It kills itself at this time, which takes no help from a node that may be paused by then. */
  dieAt(time: number): void {
    if (time !== this.deadline) this.child.dieAt(time);
    this.deadline = time;
  }

  dieBy(time: number): void {
    this.dieAt(Math.min(time, this.deadline));
  }

  kill(): Promise<string> {
    if (this.state !== "dead") this.state = "killed";
    void this.child.kill();
    return this.ended;
  }

  private hear(report: Extract<ChunkReport, { token: string }>): void {
    const attempt = this.attempts.get(report.token);
    if (!attempt) return;
    if (report.kind === "progress") attempt.progress = report.fraction;
    else this.end(attempt, report.outcome, report.ms);
  }

  private mourn(how: string): void {
    const outcome: Outcome =
      this.state === "killed"
        ? { kind: "returned", started: true, bystander: true }
        : { kind: "lost", cause: `Its process ended with ${how}.` };
    this.state = "dead";
    for (const attempt of this.attempts.values())
      this.end(attempt, outcome, performance.now() - attempt.startedAt);
  }

  private end(attempt: Attempt, outcome: Outcome, ms: number): void {
    clearTimeout(attempt.timer);
    this.attempts.delete(attempt.task.token);
    if (attempt.verdict) this.stopping--;
    attempt.end({ outcome: attempt.verdict ?? outcome, ms });
    if (this.attempts.size > 0) return;
    this.isReserved = false;
    for (const { resume } of this.blocked.values()) resume(true);
    this.blocked.clear();
  }
}
