/**
 * A lane makes work take turns. It is a singleton whose mailbox is the line, and whose one method lasts for as
 * long as a turn does. Order, exclusion and failover are therefore those of any singleton. Keyed jobs use lanes.
 */
import type { Link } from "../cluster/link.js";
import { encode } from "../redis/codec.js";
import { callIdFor, idOf } from "./address.js";
import { defineSingleton, type SingletonDefinition } from "./definition.js";
import { Mailboxes } from "./mail/mailboxes.js";

const LANE = "tutti.lane";

export interface Lanes {
  /** Puts `turn` at the end of the line for `key`, once however often it is asked. */
  enter(key: string, turn: string): Promise<void>;
}

export function lanes(link: Link): Lanes {
  const mailboxes = new Mailboxes(link);
  return {
    async enter(key, turn) {
      const id = idOf({ type: LANE, key });
      await mailboxes.submit(
        { id, callId: callIdFor(id, turn), method: "turn", args: encode(turn) },
        { force: true },
      );
    },
  };
}

/** `takeTurn` resolves when the turn is over. After a move or a crash, the next owner calls it again. */
export function laneDefinition(
  takeTurn: (turn: string, signal: AbortSignal) => Promise<void>,
): SingletonDefinition {
  const definition = defineSingleton({
    name: LANE,
    handoff: "stay",
    idleMs: 5000,
    // It has no state worth keeping, so its record goes when it does.
    maxAgeMs: 5000,
    methods: {
      turn: {
        timeoutMs: Number.POSITIVE_INFINITY,
        // If a turn failed, the next would begin beside it.
        attempts: Number.MAX_SAFE_INTEGER,
        backoff: { initialMs: 100, maxMs: 1000 },
        run: (ctx, turn: string) => takeTurn(turn, ctx.signal),
      },
    },
  });
  return Object.assign(definition, { internal: true });
}
