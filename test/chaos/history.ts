// What a run records, and all that the checker sees. Times are on the machine's monotonic clock, in ms.
import type { Json } from "../support/process.js";

export const now = (): number => Number(process.hrtime.bigint() / 1_000_000n);

/** One HTTP request. It has no `status` if no answer came. */
export interface Exchange {
  sentAt: number;
  endedAt: number;
  status?: number;
  body?: Json;
}

interface Requested {
  id: string;
  /** More than one only under an `Idempotency-Key`. */
  exchanges: Exchange[];
}

export interface CallOperation extends Requested {
  kind: "call" | "send";
  key: string;
  method: "note" | "forward" | "remind" | "ask" | "refuse";
  args: { to?: string; workMs?: number; afterMs?: number };
  delayMs?: number;
  /** What `GET /v1/calls/:callId` said in the end. */
  outcome?: Json;
}

export interface JobOperation extends Requested {
  kind: "job";
  request: { type: "spell" | "factorial"; input: Json; chunks: number; key?: string; delayMs?: number };
  cancels?: boolean;
}

export type Operation = CallOperation | JobOperation;

/** What a handler wrote into its key's state. */
export interface Entry {
  id: string;
  epoch: number;
  pid: number;
  at: number;
}

/** What Redis's append-only file says of one singleton, in order. */
export type Write =
  | { kind: "accepted"; id: string }
  | { kind: "claimed" | "disowned" }
  | { kind: "committed"; length: number; last?: Entry };

export interface History {
  operations: Operation[];
  /** The final entries of each singleton, by `type/key`. */
  ledgers: Record<string, Entry[]>;
  writes: Record<string, Write[]>;
  /** Every job in the end, as the API shows it, with its `steps`. */
  jobs: Json[];
  /** Redis keys that still held work when the time to settle was up. */
  unfinished: string[];
  /** Redis keys that outlived all retention. */
  leftovers: string[];
  /** Processes that ended unasked, or failed a drain that nothing disturbed. */
  deaths: string[];
}

export function acknowledgements({ exchanges }: Operation): Exchange[] {
  return exchanges.filter(({ status }) => status === 200 || status === 202 || status === 422);
}

/** Whether `first` was acknowledged before `second` was first sent. */
export function precedes(first: Operation, second: Operation): boolean {
  return acknowledgements(first)[0]?.endedAt < second.exchanges[0].sentAt;
}

/** The entries that a call must leave, all or none, as [singleton, entry id]. */
export function effectsOf({ id, key, method, args }: CallOperation): [string, string][] {
  const own: [string, string] = [`ledger/${key}`, id];
  switch (method) {
    case "note":
      return [own];
    case "forward":
      return [own, [`ledger/${args.to}`, `${id}/first`], [`ledger/${args.to}`, `${id}/second`]];
    case "remind":
      return [own, [`ledger/${key}`, `${id}/timer`]];
    case "ask":
      return [own, [`archive/${args.to}`, `${id}/asked`]];
    case "refuse":
      return [];
  }
}
