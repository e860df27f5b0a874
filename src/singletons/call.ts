import { CALL_ID_LENGTH } from "./address.js";

export interface Call {
  callId: string;
  method: string;
  /** Encoded. */
  args: string;
  /** The ids of the singletons that wait for this call, outermost first. */
  chain?: string[];
}

/** A call on its way to the singleton `id`. */
export interface Send extends Call {
  id: string;
  delayMs?: number;
}

export interface CallFailure {
  code: string;
  message: string;
}

/** `result` is encoded. `node` and `epoch` are absent if the call never reached an owner. */
export type Outcome = ({ status: "completed"; result: string } | { status: "failed"; error: CallFailure }) & {
  node?: string;
  epoch?: number;
};

/** An entry of a mailbox or an outbox. The id goes first, where Lua can read it without parsing the rest. */
export function toEntry({ callId, ...rest }: Call | Send): string {
  return callId + JSON.stringify(rest);
}

export function fromEntry<Entry extends Call>(entry: string): Entry {
  return { callId: entry.slice(0, CALL_ID_LENGTH), ...JSON.parse(entry.slice(CALL_ID_LENGTH)) };
}

/** A call that failed for a reason that has a name. `ctx.call` throws it, with the callee's code and message. */
export class CallError extends Error {
  override readonly name = "CallError";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}
