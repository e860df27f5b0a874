import { backoffDelay } from "../cluster/backoff.js";
import type { JobManifest } from "../cluster/catalog.js";
import { describeJob, type JobDefinition, type StoredBytes } from "../jobs/definition.js";
import { execute, type Step } from "../jobs/execute.js";
import type { JobError } from "../jobs/record.js";
import { type Failure, timedOut } from "../jobs/task.js";
import { type Packed, withBytesLoaded } from "../jobs/values/packing.js";
import { createLog, type Log } from "../log.js";
import { toJsonValue } from "../redis/codec.js";
import type { TestClock } from "./clock.js";
import { MemoryPages } from "./memory-pages.js";

export interface RunJobOptions {
  /** As in a request. */
  chunks?: number;
  attempts?: number;
  /** The chunk processes that the job is told the cluster has. Default: 2. */
  processes?: number;
  /** Backoff and timeouts wait for it. Without one, a retry follows at once and a timeout takes real time. */
  clock?: TestClock;
  /** Cancels the job: `runJob` then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Default: silent. */
  log?: Log;
  onProgress?(fraction: number): void;
}

/** A result with the text or bytes that its references stand for. */
type Loaded<Value> = Value extends Date | Uint8Array
  ? Value
  : Value extends StoredBytes
    ? string | Uint8Array
    : Value extends object
      ? { [Field in keyof Value]: Loaded<Value[Field]> }
      : Value;

/** `error` is what the REST API would show. `cause` is what the handler threw. */
export class JobFailedError extends Error {
  override readonly name = "JobFailedError";

  constructor(
    readonly error: JobError,
    cause: unknown,
  ) {
    super(error.message, { cause });
  }
}

/** The default of TUTTI_MAX_CHUNKS. */
const MAX_CHUNKS = 100_000;

const setups = new WeakMap<JobDefinition, unknown>();

/**
 * Runs a job in this process, one step after another, with no Redis. The input goes through JSON and the schema,
 * and every part, product and result through the real codec.
 */
export async function runJob<Request, Result>(
  definition: JobDefinition<Request, Result>,
  input: NoInfer<Request>,
  options: RunJobOptions = {},
): Promise<Loaded<Result>> {
  const log = options.log ?? createLog({ logLevel: "silent" });
  if (!setups.has(definition)) setups.set(definition, definition.options.setup?.({ log }));
  await setups.get(definition);
  const json = input === undefined ? undefined : JSON.stringify(toJsonValue(input));
  return (await new JobRun(definition, json, { ...options, log }).toEnd()) as Loaded<Result>;
}

class JobRun {
  private readonly pages = new MemoryPages();
  private readonly manifest: JobManifest;
  private products: Packed[] = [];

  constructor(
    private readonly definition: JobDefinition,
    private readonly json: string | undefined,
    private readonly options: RunJobOptions & { log: Log },
  ) {
    this.manifest = describeJob(definition);
  }

  async toEnd(): Promise<unknown> {
    let outcome = await this.withRetries({ kind: "first", round: 1 }, 0);
    while (outcome.kind === "parts") {
      const { round, parts } = outcome;
      this.pages.keepOnly(parts);
      this.products = [];
      for (const [index, part] of parts.entries()) {
        const chunk = await this.withRetries({ kind: "chunk", round, part }, index);
        if (chunk.kind === "product") this.products.push(chunk.product);
      }
      this.pages.keepOnly(this.products);
      outcome = await this.withRetries({ kind: "reducer", round });
    }
    return outcome.kind === "result" ? outcome.value : undefined;
  }

  private async withRetries(place: Pick<Step, "kind" | "round" | "part">, index?: number) {
    const { attempts = this.manifest.attempts, chunks, processes = 2, clock } = this.options;
    for (let attempt = 1; ; attempt++) {
      const outcome = await this.attempt({
        ...place,
        jobId: "test",
        attempt,
        requestedChunks: chunks,
        processes,
      });
      if (outcome.kind !== "failed") return outcome;
      if (outcome.permanent || attempt >= attempts) {
        const { step = index === undefined ? "reduce" : "run" } = outcome.error;
        const where = {
          step,
          round: place.round,
          attempts: attempt,
          ...(step === "run" && { chunk: index }),
        };
        throw new JobFailedError({ ...outcome.error, ...where }, outcome.cause);
      }
      // The longest wait that the jitter allows, so that a test knows how far to move the clock.
      if (clock) await this.unlessCancelled(clock.sleep(backoffDelay(this.manifest.backoff, attempt, 1)));
    }
  }

  private async attempt(step: Step) {
    const { clock, signal, log, onProgress } = this.options;
    const { timeoutMs } = this.manifest;
    signal?.throwIfAborted();
    const controller = new AbortController();
    let callOff = (): void => {};
    const timeout = new Promise<Failure & { cause?: unknown }>((resolve) => {
      if (timeoutMs === undefined) return;
      callOff = (clock?.after.bind(clock) ?? realTimer)(timeoutMs, () => {
        const failure = timedOut(timeoutMs);
        resolve(failure);
        controller.abort(new DOMException(failure.error.message, "AbortError"));
      });
    });
    const running = execute(this.definition, step, {
      pages: this.pages,
      maxChunks: MAX_CHUNKS,
      input: async () => this.json && JSON.parse(this.json),
      products: async () => this.products,
      keepResult: async (value) => ({
        kind: "result" as const,
        value: await withBytesLoaded(this.pages, value, "result"),
      }),
      signal: () => controller.signal,
      log: () => log,
      progress: (fraction) => onProgress?.(fraction),
    });
    return this.unlessCancelled(Promise.race([timeout, running]), controller).finally(callOff);
  }

  private unlessCancelled<Value>(work: Promise<Value>, controller?: AbortController): Promise<Value> {
    const { signal } = this.options;
    return new Promise((resolve, reject) => {
      const cancel = (): void => {
        reject(signal?.reason);
        controller?.abort(signal?.reason);
      };
      if (signal?.aborted) cancel();
      signal?.addEventListener("abort", cancel);
      work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", cancel));
    });
  }
}

function realTimer(ms: number, fire: () => void): () => void {
  const timer = setTimeout(fire, ms);
  return () => clearTimeout(timer);
}
