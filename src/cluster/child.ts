import { type ChildProcess, fork } from "node:child_process";
import type { Socket } from "node:net";
import type { Settings } from "../settings/settings.js";

/** What a node tells each of its processes first. */
export interface Briefing {
  settings: Settings;
  node: string;
}

/**
 * The child's watchdog thread writes to this descriptor at this pace, whatever its event loop is doing. It reads
 * its deadlines there, one a line, in milliseconds of the machine's monotonic clock.
 */
export const PULSE = { fd: 4, everyMs: 100 };

/** A starved machine can keep a healthy thread waiting for a second or two. */
const MIN_SILENCE_MS = 5000;
const CHECKS = 10;

/**
 * A process that runs users' code for a node. The two watch each other through a pipe: the child dies with its
 * parent, and a child that has been frozen is killed. `parent.ts` is the other end.
 */
export class Child<Order, Report> {
  /** Resolves once the process is gone, with how it ended, such as "signal SIGKILL". */
  readonly ended: Promise<string>;
  private readonly process: ChildProcess;
  /** Until its first pulse it is still booting, which on a starved machine takes far longer. */
  private silentChecks = -10 * CHECKS;

  constructor(entry: URL, briefing: Briefing, onReport: (report: Report) => void) {
    this.process = fork(entry, { stdio: ["ignore", "inherit", "inherit", "ipc", "pipe"], execArgv: [] });
    this.process.on("message", (report) => onReport(report as Report));
    this.process.send(briefing, () => {});
    const stopWatching = this.watchPulse(Math.max(MIN_SILENCE_MS, briefing.settings.leaseMs));
    this.ended = new Promise<string>((resolve) => {
      this.process.on("error", (error) => resolve(error.message));
      // A turn later, so that the reports that it sent last are read first.
      this.process.on("exit", (code, signal) =>
        setImmediate(resolve, signal ? `signal ${signal}` : `exit code ${code}`),
      );
    }).finally(stopWatching);
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  /** False once it has been silent for half of the time after which it is killed. */
  get hasPulse(): boolean {
    return this.silentChecks <= CHECKS / 2;
  }

  /** An order to a process that has died is dropped; `ended` tells of that. */
  send(order: Order): void {
    this.process.send(order as object, () => {});
  }

  /** Has it kill itself at `time`, by `performance.now()`, even if this process is paused. The latest call counts. */
  dieAt(time: number): void {
    const deadline = Number(process.hrtime.bigint()) / 1e6 + time - performance.now();
    (this.process.stdio?.[PULSE.fd] as Socket | undefined)?.write(`${deadline}\n`);
  }

  kill(): Promise<string> {
    this.process.kill("SIGKILL");
    return this.ended;
  }

  /** Counts checks and not time, so that a pause of this process is not held against the child. */
  private watchPulse(silenceMs: number): () => void {
    const pulse = this.process.stdio?.[PULSE.fd];
    pulse?.on("error", () => {});
    pulse?.on("data", () => {
      this.silentChecks = 0;
    });
    const timer = setInterval(() => {
      if (++this.silentChecks > CHECKS) void this.kill();
    }, silenceMs / CHECKS);
    return () => {
      clearInterval(timer);
      pulse?.destroy();
    };
  }
}
