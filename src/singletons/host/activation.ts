import type { Log } from "../../log.js";
import { decode } from "../../redis/codec.js";
import { messageOf } from "../../wording.js";
import { addressOf } from "../address.js";
import type { Behaviour } from "../behaviour.js";
import type { RunContext, StopReason } from "../context.js";
import { runHook, stopHook } from "../instance/hooks.js";
import { Instance } from "../instance/instance.js";
import type { Timer } from "../instance/timers.js";
import type { Identity } from "../instance/transaction.js";
import type { Exit } from "../supervision.js";
import { HostedWorld, type Services, tenants } from "./hosted-world.js";
import { Inbox } from "./inbox.js";
import { type Committed, type Fence, Journal, type JournalReader } from "./journal.js";
import type { Claim, KeyRecord, Lock } from "./ownership.js";
import { Probation, RUN_PROBATION_MS } from "./probation.js";
import { Turns } from "./turns.js";

export interface Ending {
  reason: StopReason;
  /** Present if the singleton ended by its own doing, which is for supervision to rule on. */
  exit?: Exit;
}

export interface WakingCall {
  epoch: string;
  sequence: number;
  entry: string;
}

/** Calls that never wait would keep the event loop to themselves. After this long, their key lets others in. */
const SLICE_MS = 5;
const MAX_SLEEP_MS = 3_600_000;

/** One key for one epoch: from its claim until it has committed its last turn and run its `stop` hook. */
export class Activation implements Identity, JournalReader {
  readonly id: string;
  readonly key: string;
  readonly node: string;
  readonly epoch: number;
  args: unknown;
  /** What the claim said, without the state. */
  readonly record: Omit<KeyRecord, "state">;
  private readonly inbox: Inbox;
  private readonly journal: Journal;
  private readonly world: HostedWorld;
  private readonly instance: Instance;
  private readonly probation: Probation;
  private readonly turns: Turns;
  private ending: Ending | undefined;
  private run: { controller: AbortController; ended: Promise<void> } | undefined;
  private resume: (() => void) | undefined;
  private ownLog: Log | undefined;

  constructor(
    private readonly services: Services,
    readonly behaviour: Behaviour,
    readonly lock: Lock,
    claim: Claim,
  ) {
    const { state, ...record } = claim.record;
    this.id = lock.id;
    this.key = addressOf(lock.id).key;
    this.node = services.node;
    this.epoch = Number(record.epoch);
    this.args = record.args && decode(record.args);
    this.record = record;
    this.inbox = new Inbox(Number(record.served));
    this.inbox.accept(this.inbox.nextToFetch, claim.mail ?? []);
    this.journal = new Journal(services.ownership.slotOf(lock), lock, this.inbox, this);
    this.world = new HostedWorld(services, this);
    const expiresAt = record.expiresAt === undefined ? undefined : Number(record.expiresAt);
    const stored =
      state === undefined ? undefined : { text: state, version: Number(record.version), expiresAt };
    const timers = (claim.timers ?? []).map((json): Timer => JSON.parse(json));
    this.instance = new Instance(
      behaviour,
      this,
      this.world,
      stored,
      new Map(timers.map((t) => [t.name, t])),
    );
    this.probation = new Probation(claim, { run: behaviour.run !== undefined }, services.alone, this.journal);
    this.turns = new Turns(this.instance, this.inbox, this.journal, this.probation);
    this.turns.lastCall = Number(record.stopAfter ?? Number.POSITIVE_INFINITY);
  }

  /** Made on first use: most idle keys never log. */
  get log(): Log {
    this.ownLog ??= this.services.link.log.child({ ...addressOf(this.id), epoch: this.epoch });
    return this.ownLog;
  }

  get waitsForAnother(): boolean {
    return this.world.awaitedCalls > 0;
  }

  /** Gives an ending if the key fails to start, and else `serve` is next. `onStarted` follows the start's commit. */
  async start(onStarted: () => void): Promise<Ending | undefined> {
    const start = await this.turns.start();
    if (start.exit) this.exit(start.exit, start.thrown);
    if (start.outcome.status === "failed") {
      await this.flushed();
      return this.ending as Ending;
    }
    this.journal.mark({ started: true });
    this.probation.survived("start");
    const started = this.flushed().then(async (committed) => {
      if (!committed) return;
      onStarted();
      if (this.behaviour.run && !this.ending) await this.beginRun();
    });
    if (this.services.alone) await started;
    return undefined;
  }

  /** Runs the key's turns until it ends. An idle key waits here, and each caller that awaits it adds 0.7 KB to that. */
  async serve(): Promise<Ending> {
    const idleMs = this.record.alwaysOn ? Number.POSITIVE_INFINITY : this.behaviour.idleMs;
    let lastUsedAt = performance.now();
    let sliceBeganAt = lastUsedAt;
    while (!this.ending) {
      if (!this.probation.over) this.probation.noteProgress(this.inbox.taken, this.instance.nextTimer?.at);
      if (this.inbox.taken >= this.turns.lastCall) return this.finish({ reason: "stopped" });
      if (this.services.alone && this.probation.over) return this.finish({ reason: "moved" });

      const next = this.turns.next(this.world.now());
      if (next) {
        const { exit, thrown } = await next.turn;
        if (exit) this.exit(exit, thrown);
        if (next.kind !== "update") lastUsedAt = performance.now();
        if (performance.now() - sliceBeganAt < SLICE_MS) continue;
        await this.flushed();
      } else if (this.inbox.starved) {
        this.journal.mark();
        await this.flushed();
      } else {
        const idleInMs = lastUsedAt + idleMs - performance.now();
        if (idleInMs <= 0) return this.finish({ reason: "idle" });
        await this.sleep(
          Math.min(idleInMs, (this.instance.nextTimer?.at ?? Number.POSITIVE_INFINITY) - this.world.now()),
        );
      }
      sliceBeganAt = performance.now();
    }
    return this.finish(this.ending);
  }

  /** Ends after the running turn. */
  leave(reason: StopReason): void {
    if (this.behaviour.internal) this.abandon(reason);
    else this.end({ reason });
  }

  /** Ends now. Whatever is not yet committed will run again on the next owner. */
  abandon(reason: StopReason): void {
    this.journal.close();
    this.end({ reason });
    tenants.run(this, () => this.instance.abandon(new Error(`The key has left this node: ${reason}.`)));
  }

  crash(error: unknown): void {
    this.exit({ error: messageOf(error) }, error);
  }

  /** A wake-up: with the call that is now first in the mailbox, or else a hint to look. */
  wake(call?: WakingCall): void {
    // A late message may be about a key of this name that has since been purged, whose numbers mean nothing here.
    if (call?.epoch === this.record.epoch) this.inbox.accept(call.sequence, [call.entry]);
    else this.journal.mark();
    this.resume?.();
  }

  flushed(): Promise<boolean> {
    return this.journal.flushed();
  }

  committed({ now, stopAfter }: Committed, sentAt: number, hasSends: boolean, replies: number): void {
    if (!this.behaviour.internal) this.services.link.meter.count("calls", replies);
    this.services.clock.observe(now, sentAt);
    if (hasSends) void this.services.relay.flush(this.id);
    this.turns.lastCall = stopAfter ?? Number.POSITIVE_INFINITY;
    this.resume?.();
  }

  fenced(verdict: Fence): void {
    if (verdict === "rewound")
      this.log.error("Redis has lost writes of this key, which starts over from what is left");
    this.abandon(verdict === "purged" ? "stopped" : "lock lost");
  }

  failed(error: unknown): void {
    this.log.warn({ cause: messageOf(error) }, "Cannot commit; retrying");
  }

  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = Number.isFinite(ms) ? setTimeout(resolve, Math.min(ms, MAX_SLEEP_MS)) : undefined;
      this.resume = () => resolve(clearTimeout(timer));
    });
  }

  /** Resolves once the hook has been running for long enough to count as harmless. */
  private async beginRun(): Promise<void> {
    const verdict = await this.probation.accuse("run");
    if (verdict) this.exit({ error: verdict.message, fatal: true }, verdict);
    if (this.ending) return;
    const controller = new AbortController();
    const update = (change: Parameters<RunContext["update"]>[0]): Promise<never> => {
      const result = this.turns.requestUpdate(change);
      this.resume?.();
      return result as Promise<never>;
    };
    const ended = runHook(this.behaviour, this.instance, this.world, {
      signal: controller.signal,
      update,
    }).then(
      // Once its signal has aborted, returning and throwing are just how it stops.
      () => void (this.ending || (this.record.alwaysOn && this.exit({}))),
      (error: unknown) => void (this.ending || this.crash(error)),
    );
    this.run = { controller, ended };
    await new Promise((resolve) => setTimeout(resolve, RUN_PROBATION_MS));
    if (this.ending) return;
    this.probation.survived("run");
    this.resume?.();
  }

  private exit(exit: Exit, thrown?: unknown): void {
    if (this.instance.abandoned) return;
    if (exit.error !== undefined) this.log.error({ err: thrown }, "Singleton crashed");
    // A turn that exits while the key is being moved has still exited.
    if (this.ending && !this.ending.exit && this.ending.reason !== "stopped") this.ending.exit = exit;
    this.end({ reason: exit.error === undefined ? "stopped" : "crashed", exit });
  }

  private end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    tenants.run(this, () => this.run?.controller.abort(ending.reason));
    this.turns.refuseUpdates();
    this.resume?.();
  }

  private async finish(ending: Ending): Promise<Ending> {
    this.end(ending);
    await this.flushed();
    this.journal.close();
    if (this.run || this.behaviour.stop) {
      await stopHook(this.behaviour, this.instance, this.world, ending.reason, this.run?.ended).catch(
        (err: unknown) => {
          this.log.error({ err }, "Singleton did not stop cleanly");
          if (ending.reason !== "stopped" && !this.instance.abandoned)
            ending.exit ??= { error: messageOf(err) };
        },
      );
    }
    return ending;
  }
}
