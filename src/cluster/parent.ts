import { Worker } from "node:worker_threads";
import { MAX_TIMER_MS } from "../durations.js";
import { type Briefing, PULSE } from "./child.js";

/** The indexes of the numbers that a process shares with its watchdog thread. */
export const VITALS = { beats: 0, allowanceMs: 1 };

export type Parent<Order, Report, Details = object> = Briefing & Details & ParentLine<Order, Report>;

interface ParentLine<Order, Report> {
  /** Orders that came before this call are delivered now. */
  onOrder(handle: (order: Order) => void): void;
  /** Resolves once the report has left this process. */
  report(report: Report): Promise<void>;
  /** Has the process killed if its event loop stays blocked for longer than this. 0, the default, is no limit. */
  allowBlocking(ms: number): void;
}

/** The first thing that a node's child does. `child.ts` is the other end. */
export async function joinParent<Order, Report, Details = object>(): Promise<Parent<Order, Report, Details>> {
  // Terminals and init systems signal the whole group. The parent decides when its children stop.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => {});

  const vitals = new Int32Array(new SharedArrayBuffer(8));
  // Bare, or whatever NODE_OPTIONS preloads, such as a tracing SDK, would be loaded into this thread too.
  const thread = { workerData: { vitals, VITALS, PULSE }, env: {}, execArgv: [] };
  new Worker(new URL("watchdog.js", import.meta.url), thread).unref();
  setInterval(() => Atomics.add(vitals, VITALS.beats, 1), PULSE.everyMs).unref();

  const early: Order[] = [];
  let deliver = (order: Order): void => void early.push(order);
  const briefing = await new Promise<Briefing & Details>((resolve) => {
    process.once("message", (first) => {
      process.on("message", (order) => deliver(order as Order));
      resolve(first as Briefing & Details);
    });
  });

  return {
    ...briefing,
    onOrder(handle: (order: Order) => void) {
      deliver = handle;
      for (const order of early.splice(0)) handle(order);
    },
    report: (report: Report) => new Promise<void>((resolve) => process.send?.(report, () => resolve())),
    allowBlocking(ms: number) {
      // Each new limit starts from zero: several calls in a row may each use all of theirs.
      Atomics.add(vitals, VITALS.beats, 1);
      Atomics.store(vitals, VITALS.allowanceMs, Math.min(ms, MAX_TIMER_MS));
    },
  };
}
