import { decode } from "../../redis/codec.js";
import { messageOf, quote } from "../../wording.js";
import { type Call, CallError } from "../call.js";
import type { CallContext } from "../context.js";
import { failedTurn, type Instance, type Turn } from "../instance/instance.js";
import type { Inbox } from "./inbox.js";
import type { Journal } from "./journal.js";
import { Conviction, type Probation } from "./probation.js";

interface Update {
  change(ctx: CallContext): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Runs one key's turns, one at a time, and records each in its journal. */
export class Turns {
  /** Calls after this sequence number wait for the next start. */
  lastCall = Number.POSITIVE_INFINITY;
  private updates: Update[] | undefined = [];
  private updateCount = 0;
  private lastSource = 0;

  constructor(
    private readonly instance: Instance,
    private readonly inbox: Inbox,
    private readonly journal: Journal,
    private readonly probation: Probation,
  ) {}

  async start(): Promise<Turn> {
    const verdict = this.probation.convictTimers() ?? (await this.probation.accuse("start"));
    const turn = verdict
      ? failedTurn(verdict, { error: verdict.message, fatal: true })
      : await this.instance.start();
    return this.record(turn);
  }

  /** Begins the next turn, if there is work. Calls, timers and updates alternate, so that none starves. */
  next(now: number): { kind: "call" | "timer" | "update"; turn: Promise<Turn> } | undefined {
    for (let tries = 0; tries < 3; tries++) {
      this.lastSource = (this.lastSource + 1) % 3;
      const kind = (["update", "call", "timer"] as const)[this.lastSource] ?? "call";
      const turn = this[kind](now);
      if (turn) return { kind, turn };
    }
    return undefined;
  }

  /** Queues `ctx.update()` from the `run` hook. */
  requestUpdate(change: Update["change"]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.updates) this.updates.push({ change, resolve, reject });
      else reject(leftError());
    });
  }

  refuseUpdates(): void {
    for (const { reject } of this.updates ?? []) reject(leftError());
    this.updates = undefined;
  }

  private call(): Promise<Turn> | undefined {
    const call = this.inbox.taken < this.lastCall ? this.inbox.take() : undefined;
    if (!call) return undefined;
    const { node, epoch } = this.instance.identity;
    return this.unlessConvicted(call.callId, () => this.instance.invoke(call)).then((turn) => {
      this.logFailure(call, turn);
      return this.record(turn, { callId: call.callId, outcome: { node, epoch, ...turn.outcome } });
    });
  }

  private timer(now: number): Promise<Turn> | undefined {
    const timer = this.instance.nextTimer;
    if (!timer || timer.at > now) return undefined;
    const call = this.instance.callFor(timer);
    return this.unlessConvicted(call.callId, () => this.instance.invoke(call)).then((turn) => {
      this.logFailure(call, turn);
      this.probation.noteFiring();
      // Each further beat would kill the process again.
      const deadly = timer.everyMs && turn.thrown instanceof Conviction && turn.thrown;
      const exit = deadly
        ? { error: `The timer ${quote(timer.name)} failed. ${messageOf(deadly)}`, fatal: true }
        : turn.exit;
      return this.record(this.instance.fired(timer, { ...turn, exit }));
    });
  }

  private update(): Promise<Turn> | undefined {
    const update = this.updates?.shift();
    if (!update) return undefined;
    const origin = ["update", this.instance.identity.epoch, ++this.updateCount];
    return this.instance.update(origin, update.change).then((turn) => {
      const { outcome } = this.record(turn);
      void this.journal.flushed().then((committed) => {
        if (!committed) update.reject(leftError());
        else if (outcome.status === "completed") update.resolve(decode(outcome.result));
        else update.reject(turn.thrown);
      });
      return turn;
    });
  }

  private unlessConvicted(callId: string, run: () => Promise<Turn>): Promise<Turn> {
    return this.probation.accuse(callId)?.then((verdict) => (verdict ? failedTurn(verdict) : run())) ?? run();
  }

  private record(turn: Turn, reply?: Parameters<Journal["record"]>[2]): Turn {
    this.journal.record(turn, () => this.instance.nextTimer?.at, reply);
    return turn;
  }

  /** Nobody may be waiting, as with a timer or a send, and only the log has the stack. */
  private logFailure({ callId, method }: Call, { outcome, thrown }: Turn): void {
    if (outcome.status === "completed" || this.instance.abandoned) return;
    this.instance.identity.log.warn({ callId, method, err: thrown }, "Call failed");
  }
}

function leftError(): CallError {
  return new CallError("not_owner", "The key has left this node.");
}
