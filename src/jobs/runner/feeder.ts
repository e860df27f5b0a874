import { messageOf } from "../../wording.js";
import { type Head, peekQueues } from "../attempts.js";
import { jobsSlot } from "../record.js";
import type { ChunkProcess } from "./chunk-process.js";
import type { Claims } from "./claims.js";
import type { Pool } from "./pool.js";
import { type Services, Shift } from "./shift.js";

/** The most tiny chunks that one seat claims at a time. */
const MAX_BATCH = 64;
/** The most seats filled before the queues are looked at again. */
const MAX_SEATS = 64;

/** Fills a node's free seats from whichever of its queues has the best head. */
export class Feeder {
  /** Whether the latest attempt to claim ended in an error. */
  isFailing = false;
  private readonly shifts = new Set<Promise<void>>();
  /** By type, how many claims a seat takes. It doubles while chunks are tiny, and is 1 again when one is not. */
  private readonly batches = new Map<string, number>();
  /** The types, from the one that was served longest ago. Equal heads take turns. */
  private readonly rota: Set<string>;
  private feeding: Promise<void> | undefined;
  private poked = false;

  constructor(
    private readonly services: Services,
    private readonly pool: Pool,
    private readonly queues: ReadonlyMap<string, Claims>,
  ) {
    this.rota = new Set(queues.keys());
  }

  /** There may be work, or room for it. */
  poke(): void {
    this.poked = true;
    this.feeding ??= this.feed();
  }

  /** Resolves once all that was claimed has been settled. For a node that claims no more. */
  async idle(): Promise<void> {
    await this.feeding;
    await Promise.all(this.shifts);
  }

  private async feed(): Promise<void> {
    // Lets `poke` store this promise before it can end.
    await undefined;
    try {
      while (this.poked && this.pool.hasRoom && !this.services.isDraining()) {
        this.poked = false;
        if (await this.fill()) this.poked = true;
        this.isFailing = false;
      }
    } catch (error) {
      this.isFailing = true;
      this.services.link.log.debug({ cause: messageOf(error) }, "Claiming failed; the next poll tries again");
    }
    this.feeding = undefined;
  }

  /** Serves the best head that fits. Returns whether anything may be left to serve. */
  private async fill(): Promise<boolean> {
    const { heads = [] } = await peekQueues(jobsSlot(this.services.link), { types: [...this.rota] });
    let spared: ChunkProcess | undefined;
    for (const head of heads.sort((a, b) => a.priority - b.priority)) {
      if (this.services.isDraining()) break;
      if (await this.serve(head, spared)) return true;
      // Lighter work behind it may not keep every process partly taken for ever.
      spared ??= this.pool.emptiest;
    }
    return false;
  }

  private async serve({ type, count, ripe }: Head, spared?: ChunkProcess): Promise<boolean> {
    const queue = this.queues.get(type) as Claims;
    const seats = this.pool.take(queue.manifest.concurrency, Math.min(count, MAX_SEATS), spared);
    if (seats.length === 0) return false;
    this.rota.delete(type);
    this.rota.add(type);
    const fairShare = Math.ceil(count / Math.max(seats.length, this.pool.processes.size));
    const batch = Math.min(this.batches.get(type) ?? 1, fairShare);
    const claims = await queue.take(Math.min(count, batch * seats.length), ripe).catch((error: unknown) => {
      for (const seat of seats) seat.release();
      throw error;
    });
    const perSeat = Math.ceil(claims.length / seats.length);
    const backlog = count > 2 * claims.length;
    for (const seat of seats) {
      const own = claims.splice(0, perSeat);
      // A step that keeps coming back may have to run alone, and would wait for all that is in a shared process.
      if (own.some(({ job }) => job.attemptsStarted > 2)) seat.moveToEmpty();
      if (own.length === 0) seat.release();
      else this.track(type, new Shift(this.services, queue, seat, backlog).work(own));
    }
    return true;
  }

  private track(type: string, work: Promise<boolean>): void {
    const shift = work.then((tiny) => {
      this.shifts.delete(shift);
      this.batches.set(type, tiny ? Math.min(MAX_BATCH, 2 * (this.batches.get(type) ?? 1)) : 1);
      // Settling may have released a reducer after the seat was given up.
      this.poke();
    });
    this.shifts.add(shift);
  }
}
