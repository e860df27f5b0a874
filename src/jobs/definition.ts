import { type Backoff, backoffOf, checkBackoff } from "../cluster/backoff.js";
import type { JobManifest } from "../cluster/catalog.js";
import { checkDefinition, checkRange } from "../cluster/names.js";
import { type Schema, toJsonSchema } from "../cluster/schema.js";
import { MAX_TIMER_MS } from "../durations.js";
import type { Log } from "../log.js";

/** Thrown by `split`, `run` or `reduce`, it fails the job at once, whatever attempts are left. */
export class PermanentError extends Error {
  override readonly name = "PermanentError";
}

/**
 * A reference to bytes that lie in Redis as pages. It may be put anywhere in a part or a product, or be the
 * job's result, and costs a few bytes there. The pages go once nothing that the job still needs refers to them.
 */
export interface StoredBytes {
  readonly size: number;
  /** A reference to a range of these bytes. Nothing is copied. */
  slice(start: number, end?: number): StoredBytes;
}

declare const nextRoundBrand: unique symbol;

/** What `ctx.nextRound` gives, for `reduce` to return. */
export interface NextRound<Part> {
  readonly [nextRoundBrand]: Part;
}

export interface SplitContext {
  /** How many chunks to aim for: the request's `chunks`, or else the chunk processes that can run this type. */
  chunks: number;
  /** Whether the request named `chunks`. If not, a small input is better left in one part. */
  chunksRequested: boolean;
}

export interface JobContext {
  jobId: string;
  /** 1 for the chunks that `split` made, and one more for each `nextRound`. */
  round: number;
  /** 1 the first time that this chunk or reducer runs. */
  attempt: number;
  /** Aborts on cancel, deadline, timeout and shutdown. A process that ignores it is killed. */
  signal: AbortSignal;
  log: Log;
  /** Reports how far this chunk is, from 0 to 1. */
  progress(fraction: number): void;
  /** Writes bytes as pages. The source's buffers may be reused as soon as the next one is asked for. */
  store(source: Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<StoredBytes>;
  /** Reads stored bytes whole, into a buffer of their own. */
  load(bytes: StoredBytes): Promise<Uint8Array>;
  /** Reads stored bytes a page at a time. */
  stream(bytes: StoredBytes): AsyncIterable<Uint8Array>;
  /** Joins references without moving a byte. As a job's result, `text` ones are served as a UTF-8 string. */
  concat(pieces: readonly StoredBytes[], options?: { text?: boolean }): StoredBytes;
}

export interface ReduceContext<Part> extends JobContext, SplitContext {
  /** Return this to have `parts` run as chunks, and `reduce` called again with their products. */
  nextRound(parts: readonly Part[]): NextRound<Part>;
}

type Awaitable<Value> = Value | Promise<Value>;

interface CommonOptions<Input, Request> {
  name: string;
  /** Checks the request's `input`. Default: anything goes. */
  input?: Schema<Input, Request>;
  /** Runs once in each chunk process, before it takes work. */
  setup?(ctx: { log: Log }): Awaitable<void>;
  /** How often a chunk or reducer may throw or time out before the job fails, unless the request says. Default: 3. */
  attempts?: number;
  /** The wait before another attempt. Default: up to 500 ms at first, doubling to at most 30 s. */
  backoff?: Partial<Backoff>;
  /** How long one attempt at a chunk or reducer may take. Default: no limit. */
  timeoutMs?: number;
  /** How many chunks one process runs at once. Raise it for work that mostly waits. Default: 1. */
  concurrency?: number;
}

export interface PlainJobOptions<Input, Result, Request = Input> extends CommonOptions<Input, Request> {
  split?: undefined;
  run(input: Input, ctx: JobContext): Awaitable<Result>;
  reduce?: undefined;
}

export interface SplitJobOptions<Input, Part, Product, Result, Request = Input>
  extends CommonOptions<Input, Request> {
  split(input: Input, ctx: SplitContext): Awaitable<readonly Part[]>;
  run(part: Part, ctx: JobContext): Awaitable<Product>;
  /** `products` are in the order of the parts. */
  reduce(products: Product[], input: Input, ctx: ReduceContext<Part>): Awaitable<Result | NextRound<Part>>;
}

/** A job type that takes `Request` as its `input` and ends with `Result`. */
export interface JobDefinition<Request = unknown, Result = unknown> {
  readonly kind: "job";
  readonly name: string;
  readonly options: PlainJobOptions<unknown, unknown> | SplitJobOptions<unknown, unknown, unknown, unknown>;
  /** Exists for type inference alone. */
  readonly types?: { input: Request; result: Result };
}

const FUNCTIONS = ["setup", "split", "run", "reduce"] as const;
const OPTIONS = ["name", "input", ...FUNCTIONS, "attempts", "backoff", "timeoutMs", "concurrency"];

export const MAX_ATTEMPTS = 1000;
const MAX_CONCURRENCY = 10_000;

export function defineJob<Input, Part, Product, Result, Request = Input>(
  options: SplitJobOptions<Input, Part, Product, Result, Request>,
): JobDefinition<Request, Result>;
export function defineJob<Input, Result, Request = Input>(
  options: PlainJobOptions<Input, Result, Request>,
): JobDefinition<Request, Result>;
export function defineJob(options: JobDefinition["options"]): JobDefinition {
  checkDefinition("defineJob", options, OPTIONS);
  const where = `defineJob("${options.name}")`;
  for (const name of FUNCTIONS) {
    if (typeof options[name] === "function" || (options[name] === undefined && name !== "run")) continue;
    throw new TypeError(`${where}: "${name}" must be a function.`);
  }
  if (typeof options.split !== typeof options.reduce) {
    throw new TypeError(`${where}: "split" and "reduce" go together. Give both or neither.`);
  }
  if (options.input !== undefined && !options.input?.["~standard"]) {
    throw new TypeError(`${where}: "input" must be a Standard Schema, such as one made with zod.`);
  }
  checkBackoff(where, options.backoff);
  checkRange(where, "attempts", options.attempts, 1, MAX_ATTEMPTS);
  checkRange(where, "timeoutMs", options.timeoutMs, 1, MAX_TIMER_MS);
  checkRange(where, "concurrency", options.concurrency, 1, MAX_CONCURRENCY);
  return { kind: "job", name: options.name, options };
}

/** What the processes without the user's code learn of a job type. The defaults are filled in here. */
export function describeJob({ name, options }: JobDefinition): JobManifest {
  return {
    kind: "job",
    name,
    input: toJsonSchema(options.input),
    split: options.split !== undefined,
    attempts: options.attempts ?? 3,
    backoff: backoffOf(options.backoff, { initialMs: 500, maxMs: 30_000 }),
    concurrency: options.concurrency ?? 1,
    timeoutMs: options.timeoutMs,
  };
}
