import { backoffDelay } from "../../cluster/backoff.js";
import type { Briefing } from "../../cluster/child.js";
import type { Log } from "../../log.js";
import { messageOf } from "../../wording.js";
import { ChunkProcess } from "./chunk-process.js";

/** A share of one process, held from before a claim until its step has been recorded. */
export interface Seat {
  process: ChunkProcess;
  /** Leaves a process that it shares for an empty one, if there is one. */
  moveToEmpty(): void;
  /** Harmless twice. */
  release(): void;
}

/** For a process that cannot even start. One that dies later is replaced at once. */
const RESTART_BACKOFF = { initialMs: 200, maxMs: 10_000 };
/** Shares such as 1/3 do not add up to exactly 1. */
const ROUNDING = 1e-6;

/** A node's chunk processes. A step takes 1/concurrency of one, so work that computes has a core to itself. */
export class Pool {
  readonly processes = new Set<ChunkProcess>();
  private readonly restarts = new Set<NodeJS.Timeout>();
  private closed = false;

  constructor(
    private readonly entry: URL,
    private readonly briefing: Briefing,
    private readonly log: Log,
    private readonly onRoom: () => void,
  ) {}

  async start(): Promise<void> {
    await Promise.all(Array.from({ length: this.briefing.settings.processes }, () => this.spawn()));
  }

  get hasRoom(): boolean {
    return this.open().some(({ load }) => load < 1 - ROUNDING);
  }

  /** The process that will be empty soonest, as far as one can tell. */
  get emptiest(): ChunkProcess | undefined {
    return this.open().at(-1);
  }

  /** Takes up to `count` seats outside `spared`. The fullest processes go first, which keeps others empty. */
  take(concurrency: number, count: number, spared?: ChunkProcess): Seat[] {
    const share = 1 / concurrency;
    const seats: Seat[] = [];
    for (const process of this.open()) {
      while (process !== spared && seats.length < count && process.load + share <= 1 + ROUNDING) {
        seats.push(this.seat(process, share));
      }
    }
    return seats;
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const timer of this.restarts) clearTimeout(timer);
    await Promise.all([...this.processes].map((process) => process.kill()));
  }

  private open(): ChunkProcess[] {
    return [...this.processes].filter(({ takesWork }) => takesWork).sort((a, b) => b.load - a.load);
  }

  private seat(process: ChunkProcess, share: number): Seat {
    let held = true;
    const leave = (left: ChunkProcess): void => {
      left.load = left.load - share < ROUNDING ? 0 : left.load - share;
    };
    const seat: Seat = {
      process,
      moveToEmpty: () => {
        const { emptiest } = this;
        if (emptiest?.load !== 0 || seat.process.load < share + ROUNDING) return;
        leave(seat.process);
        seat.process = emptiest;
        emptiest.load = share;
      },
      release: () => {
        if (!held) return;
        held = false;
        leave(seat.process);
        this.onRoom();
      },
    };
    process.load += share;
    return seat;
  }

  private async spawn(): Promise<void> {
    const process = new ChunkProcess(this.entry, this.briefing);
    this.processes.add(process);
    void process.ended.then(() => this.processes.delete(process));
    try {
      await process.ready;
    } catch (error) {
      await process.kill();
      throw error;
    }
    this.onRoom();
    void process.ended.then((how) => {
      if (this.closed) return;
      this.log.warn({ chunkPid: process.pid, cause: how }, "A chunk process ended; replacing it");
      this.replace(0);
    });
  }

  private replace(failures: number): void {
    this.spawn().catch((error: unknown) => {
      if (this.closed) return;
      this.log.error({ cause: messageOf(error) }, "A chunk process could not start; retrying");
      const retry = (): void => {
        this.restarts.delete(timer);
        this.replace(failures + 1);
      };
      const timer = setTimeout(retry, backoffDelay(RESTART_BACKOFF, failures + 1));
      this.restarts.add(timer);
    });
  }
}
