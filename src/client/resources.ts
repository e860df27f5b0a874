// The API's answers. A test holds these types to the routes' schemas, which cannot be imported here: their
// modules would bring the server's dependencies into every user's type check.
import type { Events } from "../cluster/events.js";

export type JobStatus = "queued" | "running" | "completed" | "failed" | "cancelled";

export interface Job<Result = unknown> {
  id: string;
  type: string;
  input?: unknown;
  inputBytes: number;
  key?: string;
  chunks?: number;
  priority: number;
  attempts: number;
  schedule?: string;
  status: JobStatus;
  waiting?: { reason: "delay" | "key" | "worker" | "process"; message: string };
  round: number;
  /** The chunks of all rounds so far. A further round adds to `total`. */
  progress: { done: number; total: number };
  /** `done` of `total`, with what running chunks have reported. */
  fraction: number;
  /** Present up to 64 KiB. */
  result?: Result;
  resultUrl?: string;
  resultBytes?: number;
  error?: {
    code: string;
    message: string;
    step?: "split" | "run" | "reduce";
    round?: number;
    chunk?: number;
    attempts?: number;
  };
  createdAt: string;
  deadlineAt?: string;
  startedAt?: string;
  finishedAt?: string;
}

export interface Chunk {
  index: number;
  round: number;
  reducer?: true;
  status: JobStatus;
  node: string | null;
  pid: number | null;
  attempts: number;
  progress?: number;
  error?: string;
  startedAt: string | null;
  finishedAt: string | null;
  /** The attempts before the last. */
  earlier?: {
    attempt: number;
    node: string;
    pid?: number;
    error?: string;
    startedAt: string;
    finishedAt: string;
  }[];
}

export interface Call<Result = unknown> {
  callId: string;
  status: "pending" | "completed" | "failed";
  result?: Result;
  error?: { code: string; message: string };
  node?: string;
  epoch?: number;
}

export interface Singleton<State = unknown> {
  type: string;
  key: string;
  status: "active" | "idle" | "starting" | "backoff" | "failed" | "stopped";
  /** Its owner, if it has one. */
  node: string | null;
  epoch: number;
  /** The calls in its mailbox. */
  pending: number;
  restarts: number;
  groups: string[];
  alwaysOn: boolean;
  restart?: "permanent" | "transient" | "temporary";
  handoff?: "resume" | "restart" | "stay";
  pinnedTo?: string;
  /** The last crash. */
  error?: string;
  retryAt?: string;
  waiting?: { reason: "nodes" | "pin" | "worker"; message: string };
  state?: State;
  args?: unknown;
  timers?: { name: string; method: string; at: string; everyMs?: number }[];
}

export interface ClusterNode {
  name: string;
  status: "up" | "draining";
  processes: number;
  /** How many of them were at work, on average, over the last second. */
  busy: number;
  singletons: number;
  types: string[];
  version: string;
  startedAt: string;
}

/** A job or singleton type. `input` and `args` are JSON Schemas. */
export interface PublishedType {
  kind: "job" | "singleton";
  name: string;
  /** The live nodes that have it. */
  nodes: string[];
  input?: Record<string, unknown>;
  split?: boolean;
  version?: number;
  args?: Record<string, unknown>;
  methods?: { name: string; args?: Record<string, unknown> }[];
}

/** `id` is for `after`, to go on from this event. `data.id` is a job's. */
export type ClusterEvent = {
  [Name in keyof Events]: { id: string; name: Name; at: string; data: Events[Name] };
}[keyof Events];
