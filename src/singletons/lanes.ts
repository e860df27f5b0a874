/**
 * A lane makes work take turns. It is a singleton whose mailbox is the line, and whose one method lasts for as
 * long as a turn does. Order, exclusion and failover are therefore those of any singleton. Keyed jobs use lanes.
 */
import type { Link } from "../cluster/link.js";
import { encode } from "../redis/codec.js";
import { callIdFor, idOf } from "./address.js";
import { LANE } from "./lane-definition.js";
import { Mailboxes } from "./mail/mailboxes.js";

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
