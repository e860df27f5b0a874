import type { HostReport } from "../host/host-child.js";
import type { HostProcess } from "./host-process.js";

/** How long an isolated key may wait for another singleton while others wait for the process. */
const YIELD_EVERY_MS = 500;

/** A node's queue of suspect keys, which get a spare host one at a time (probation.ts). */
export class Isolation {
  /** The spare host, while there is work for it. */
  process: HostProcess | undefined;
  private readonly waiting = new Set<string>();
  private current: string | undefined;
  private closed = false;

  constructor(private readonly spawn: (onReport: (report: HostReport) => void) => HostProcess) {}

  admit(id: string): void {
    if (this.closed || id === this.current) return;
    this.waiting.add(id);
    this.advance();
  }

  /** Starts nothing more. The reconciler offers the keys that were waiting to other nodes. */
  close(): void {
    this.closed = true;
    this.waiting.clear();
  }

  private advance(): void {
    if (this.current !== undefined || this.closed) return;
    [this.current] = this.waiting;
    if (this.current === undefined) {
      void this.process?.kill();
      this.process = undefined;
      return;
    }
    this.waiting.delete(this.current);
    this.process ??= this.open();
    this.process.take(this.current);
  }

  private open(): HostProcess {
    const next = (): void => {
      this.current = undefined;
      this.advance();
    };
    const process = this.spawn((report) => {
      if (report.kind === "released" || (report.kind === "answered" && report.verdict !== "owned")) next();
    });
    const timer = setInterval(() => this.waiting.size > 0 && process.tell("yield"), YIELD_EVERY_MS);
    void process.ended.then(() => {
      clearInterval(timer);
      if (this.process !== process) return;
      this.process = undefined;
      next();
    });
    return process;
  }
}
