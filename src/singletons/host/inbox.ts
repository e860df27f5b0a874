import { type Call, fromEntry } from "../call.js";

/** How many calls an owner reads ahead. A call's cost then does not depend on the depth of the mailbox. */
export const READ_AHEAD = 128;

/** The calls that an owner has read from its mailbox and not yet run. They are numbered, so none comes twice. */
export class Inbox {
  private calls: Call[] = [];
  /** The sequence number of the last call known to be in Redis. */
  lastKnown: number;

  /** `taken` is the sequence number of the last call that was handed out to run. */
  constructor(public taken: number) {
    this.lastKnown = taken;
  }

  get nextToFetch(): number {
    return this.taken + this.calls.length + 1;
  }

  get room(): number {
    return READ_AHEAD - this.calls.length;
  }

  /** Nothing is at hand, although Redis has more. */
  get starved(): boolean {
    return this.calls.length === 0 && this.lastKnown > this.taken;
  }

  /** Takes `entries`, whose first has the number `first`, as far as they continue what is here. */
  accept(first: number, entries: readonly string[], lastKnown = first + entries.length - 1): void {
    this.lastKnown = Math.max(this.lastKnown, lastKnown);
    const overlap = this.nextToFetch - first;
    if (overlap >= 0) for (const entry of entries.slice(overlap)) this.calls.push(fromEntry(entry));
  }

  take(): Call | undefined {
    const call = this.calls.shift();
    if (call) this.taken++;
    return call;
  }
}
