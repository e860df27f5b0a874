import { checkDefinition } from "../cluster/names.js";
import type { Schema } from "../cluster/schema.js";
import type { Log } from "../log.js";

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

const OPTIONS = ["name", "input", "setup", "split", "run", "reduce"];

export function defineJob<Input, Part, Product, Result, Request = Input>(
  options: SplitJobOptions<Input, Part, Product, Result, Request>,
): JobDefinition<Request, Result>;
export function defineJob<Input, Result, Request = Input>(
  options: PlainJobOptions<Input, Result, Request>,
): JobDefinition<Request, Result>;
export function defineJob(options: JobDefinition["options"]): JobDefinition {
  checkDefinition("defineJob", options, OPTIONS);
  const where = `defineJob("${options.name}")`;
  if (typeof options.run !== "function") throw new TypeError(`${where}: "run" must be a function.`);
  if (typeof options.split !== typeof options.reduce) {
    throw new TypeError(`${where}: "split" and "reduce" go together. Give both or neither.`);
  }
  return { kind: "job", name: options.name, options };
}
