import type { JobError } from "./record.js";
import type { Packed } from "./values/packing.js";
import type { StoredResult } from "./values/result.js";

/** One attempt at one step of a job, as a node hands it to a chunk process. */
export interface Task {
  /** A job's first step splits it, or runs it whole if it is plain or has one part. */
  kind: "first" | "chunk" | "reducer";
  type: string;
  uid: string;
  jobId: string;
  /** "round/index" or "round/reducer". */
  step: string;
  round: number;
  attempt: number;
  /** The value of its BullMQ lock, and the fence for all that it writes. */
  token: string;
  /** Numbers the job's attempts, and so their blobs. */
  serial: number;
  part?: Packed;
  /** The job's input as JSON, or empty if it has none. Undefined if it is long, and has to be fetched. */
  input?: string;
  /** How many products a reducer has. */
  size?: number;
  requestedChunks?: number;
  /** How many chunk processes in the cluster can run this type. */
  processes?: number;
  keyed?: true;
  /** Whether it has lost processes before, and must not share this one. */
  alone?: true;
  /** The span that it runs under, if it is traced. */
  trace?: string;
}

export type Failure = { kind: "failed"; error: JobError; permanent?: boolean };

export function timedOut(timeoutMs: number): Failure {
  const message = `The step did not end within its timeout of ${timeoutMs} ms.`;
  return { kind: "failed", error: { code: "timeout", message } };
}

export type Outcome =
  | { kind: "product"; product: Packed }
  | { kind: "parts"; round: number; parts: Packed[] }
  | ({ kind: "result" } & StoredResult)
  | Failure
  /** Its process died under it. */
  | { kind: "lost"; cause: string }
  /** The node gave it back, through no fault of its own. `bystander` if its process was killed for another's. */
  | { kind: "returned"; started: boolean; bystander?: true };

export type ChunkOrder = { run: Task } | { abort: string; reason: string };

export type ChunkReport =
  | { kind: "ready" }
  | { kind: "unfit"; error: string }
  | { kind: "progress"; token: string; fraction: number }
  | { kind: "ended"; token: string; outcome: Outcome; ms: number };
