/**
 * Finds the call that kills or hangs its process, among the innocent ones that die with it.
 *
 * When a host vanishes, each of its keys that had work in hand gets a strike. A key with more than `MAX_STRIKES`
 * is only claimed by a host that runs nothing else. There each turn is marked in Redis as the suspect before it
 * runs, and one that has died `MAX_DEATHS_ALONE` times in this way fails without running again. A key is proved,
 * and loses its strikes, once it has committed the work that it found.
 */
import { CallError } from "../call.js";
import type { Journal } from "./journal.js";
import type { Claim } from "./ownership.js";

export const MAX_STRIKES = 1;
const MAX_DEATHS_ALONE = 2;

/** How long a `run` hook has to survive. One that kills its process later than this is not traced to its key. */
export const RUN_PROBATION_MS = 100;

type Part = "start" | "run" | "mail" | "timers";

export class Probation {
  /** The parts of the key's work that have yet to be survived. */
  private readonly doubts = new Set<Part>(["start"]);
  private readonly suspect: { turn: string; deaths: number } | undefined;
  private readonly lastDoubtedCall: number;
  private readonly claimedAt: number;

  constructor(
    { record, mail = [], now }: Claim,
    hooks: { run: boolean },
    alone: boolean,
    private readonly journal: Journal,
  ) {
    this.suspect = record.suspect && JSON.parse(record.suspect);
    this.lastDoubtedCall = Number(record.served) + mail.length;
    this.claimedAt = now;
    if (record.strikes || alone) this.doubts.add("mail").add("timers");
    if (hooks.run) this.doubts.add("run");
  }

  get over(): boolean {
    return this.doubts.size === 0;
  }

  /** In isolation: marks `turn` as the suspect, or returns the error with which it is to fail instead. */
  async accuse(turn: string): Promise<CallError | undefined> {
    const deaths = this.suspect?.turn === turn ? this.suspect.deaths : 0;
    if (deaths >= MAX_DEATHS_ALONE) {
      return new CallError(
        "process_died",
        "It killed or hung its process each time that it ran, also when alone.",
      );
    }
    this.journal.mark({ suspect: JSON.stringify({ turn, deaths: deaths + 1 }) });
    await this.journal.flushed();
    return undefined;
  }

  survived(part: Part): void {
    if (this.doubts.delete(part) && this.over) this.journal.mark({ proved: true });
  }

  noteProgress(lastCall: number, nextTimerAt: number | undefined): void {
    if (lastCall >= this.lastDoubtedCall) this.survived("mail");
    if (nextTimerAt === undefined || nextTimerAt > this.claimedAt) this.survived("timers");
  }
}
