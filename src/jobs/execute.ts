import { parseWith } from "../cluster/schema.js";
import type { Log } from "../log.js";
import { UnstorableError } from "../redis/codec.js";
import { Refusal } from "../refusal.js";
import { quote, storedMessageOf } from "../wording.js";
import {
  type JobContext,
  type JobDefinition,
  type NextRound,
  PermanentError,
  type SplitContext,
  type SplitJobOptions,
} from "./definition.js";
import type { JobError } from "./record.js";
import type { Failure, Outcome, Task } from "./task.js";
import { type Packed, pack, throughCodec, unpack } from "./values/packing.js";
import { loadBytes, type Pages, storeBytes, streamBytes } from "./values/pages.js";
import { Bytes, concat } from "./values/stored-bytes.js";

/** What a step needs of the place where it runs: a chunk process, or a user's unit test. */
export interface Runtime<Result> {
  pages: Pages;
  maxChunks: number;
  input(): Promise<unknown>;
  products(): Promise<Packed[]>;
  keepResult(value: unknown): Promise<Result>;
  /** Asked for on first use, since a tiny chunk costs less than either. */
  signal(): AbortSignal;
  log(): Log;
  progress(fraction: number): void;
}

export type Step = Pick<
  Task,
  "kind" | "jobId" | "round" | "attempt" | "part" | "requestedChunks" | "processes"
>;

type Yield<Result> = Result | Extract<Outcome, { kind: "product" | "parts" }>;
type SplitOptions = SplitJobOptions<unknown, unknown, unknown, unknown>;

/** Ends a reducer that asks for round after round, before its chunks' records fill Redis. */
const MAX_ROUNDS = 10_000;

class Round {
  constructor(readonly parts: readonly unknown[]) {}
}

/** Runs one step with the user's functions. What they throw comes back as a failure, with the thrown `cause`. */
export async function execute<Result>(
  { options }: JobDefinition,
  step: Step,
  runtime: Runtime<Result>,
): Promise<Yield<Result> | (Failure & { cause: unknown })> {
  const context = contextFor(step, runtime);
  const sizing: SplitContext = {
    chunks: step.requestedChunks ?? Math.min(step.processes ?? 1, runtime.maxChunks),
    chunksRequested: step.requestedChunks !== undefined,
  };
  let phase: JobError["step"] = step.kind === "reducer" ? "reduce" : "run";

  async function startRound(parts: readonly unknown[], round: number): Promise<Yield<Result>> {
    checkParts(parts, round, runtime.maxChunks);
    return { kind: "parts", round, parts: await pack(runtime.pages, parts, (index) => `parts[${index}]`) };
  }

  async function reduce(products: unknown[], input: unknown): Promise<Yield<Result>> {
    phase = "reduce";
    const nextRound = (parts: readonly unknown[]) => new Round(parts) as unknown as NextRound<unknown>;
    const ctx = Object.assign(contextFor(step, runtime), sizing, { nextRound });
    const value = await (options as SplitOptions).reduce(products, input, ctx);
    return value instanceof Round ? startRound(value.parts, step.round + 1) : runtime.keepResult(value);
  }

  async function perform(): Promise<Yield<Result>> {
    if (step.kind === "chunk") {
      const value = await options.run(await unpack(runtime.pages, step.part as Packed), context);
      const [product] = await pack(runtime.pages, [value], () => "product");
      return { kind: "product", product: product as Packed };
    }
    if (step.kind === "first" && options.split) phase = "split";
    const input = await parseWith(options.input, await runtime.input(), "input");
    if (step.kind === "reducer")
      return reduce(await unpackAll(runtime.pages, await runtime.products()), input);
    if (!options.split) return runtime.keepResult(await options.run(input, context));

    const parts = await options.split(input, sizing);
    if (!Array.isArray(parts) || parts.length !== 1) return startRound(parts, 1);
    // One part gains nothing from a flow. It still sees its values as a chunk and a reducer would.
    const part = throughCodec(parts[0], "parts[0]");
    phase = "run";
    const product = throughCodec(await options.run(part, context), "product");
    return reduce([product], await parseWith(options.input, await runtime.input(), "input"));
  }

  try {
    return await perform();
  } catch (cause) {
    return { ...failureOf(cause, phase), cause };
  }
}

function contextFor({ jobId, round, attempt }: Step, runtime: Runtime<unknown>): JobContext {
  return {
    jobId,
    round,
    attempt,
    get signal() {
      return runtime.signal();
    },
    get log() {
      return runtime.log();
    },
    progress: (fraction) => runtime.progress(Math.min(1, Math.max(0, Number(fraction) || 0))),
    store: (source) => storeBytes(runtime.pages, source),
    load: async (bytes) => loadBytes(runtime.pages, Bytes.from(bytes)),
    stream: (bytes) => streamBytes(runtime.pages, Bytes.from(bytes)),
    concat,
  };
}

async function unpackAll(pages: Pages, products: readonly Packed[]): Promise<unknown[]> {
  const values: unknown[] = [];
  for (let start = 0; start < products.length; start += 8) {
    values.push(...(await Promise.all(products.slice(start, start + 8).map((each) => unpack(pages, each)))));
  }
  return values;
}

function checkParts(parts: unknown, round: number, maxChunks: number): void {
  if (!Array.isArray(parts)) {
    throw new Refusal("invalid", "invalid_parts", `The parts are ${quote(parts)}. Give an array.`);
  }
  if (parts.length > maxChunks) {
    const message = `There are ${parts.length} parts, and a round may have ${maxChunks} (TUTTI_MAX_CHUNKS).`;
    throw new Refusal("too_large", "too_many_chunks", message);
  }
  if (round > MAX_ROUNDS) {
    throw new Refusal("too_large", "too_many_rounds", `A job may have ${MAX_ROUNDS} rounds.`);
  }
}

function failureOf(thrown: unknown, step: JobError["step"]): Failure {
  const message = storedMessageOf(thrown);
  const failure = (code: string, permanent: boolean): Failure => ({
    kind: "failed",
    error: { code, message, step },
    permanent,
  });
  if (thrown instanceof Refusal) return failure(thrown.code, true);
  if (thrown instanceof UnstorableError) return failure("unstorable_value", true);
  return failure("handler_error", thrown instanceof PermanentError);
}
