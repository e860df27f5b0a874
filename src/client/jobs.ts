import type { JobDefinition } from "../jobs/definition.js";
import { type Download, download, wholeValue } from "./download.js";
import { path } from "./encoding.js";
import { TuttiError } from "./error.js";
import { followStream } from "./events.js";
import { type JobInput, type JobResult, type Named, nameOf, type ValueThen } from "./inference.js";
import type { Chunk, Job, JobStatus } from "./resources.js";
import { type Abortable, type Repeatable, type Transport, WAIT_MS } from "./transport.js";

export interface JobOptions extends Repeatable {
  /** Default: a generated one. The same request with a known id finds that job. */
  id?: string;
  /** Jobs with one key run one at a time, in order. */
  key?: string;
  chunks?: number;
  priority?: number;
  attempts?: number;
  delayMs?: number;
  deadlineMs?: number;
}

export interface WaitOptions extends Abortable {
  /** Called with the job as it is now, and whenever it has changed. */
  onProgress?(job: Job): void;
}

export interface JobFilter extends Abortable {
  type?: string;
  status?: JobStatus;
  key?: string;
  /** Text in the id or the input. */
  q?: string;
}

/** A job, whose result type is then known, or its id. */
type JobRef<Result = unknown> = Job<Result> | string;

export class Jobs {
  constructor(private readonly transport: Transport) {}

  /** Submits a job, and resolves with its whole result. Throws if it fails or is cancelled. */
  async run<Type extends JobDefinition>(
    type: Named<Type>,
    ...[input, options]: ValueThen<JobInput<Type>, JobOptions & WaitOptions>
  ): Promise<JobResult<Type>> {
    const { onProgress, ...rest } = options ?? {};
    const job = await this.post<JobResult<Type>>(type, input, rest, onProgress ? undefined : WAIT_MS);
    return this.result(job, options);
  }

  /** Resolves once the job is stored. */
  async submit<Type extends JobDefinition>(
    type: Named<Type>,
    ...[input, options]: ValueThen<JobInput<Type>, JobOptions>
  ): Promise<Job<JobResult<Type>>> {
    return this.post(type, input, options);
  }

  async get<Result>(job: JobRef<Result>, { signal }: Abortable = {}): Promise<Job<Result>> {
    return this.transport.request("GET", pathOf(job), { signal });
  }

  /** Resolves with the job once it has ended, in whichever way. */
  async wait<Result>(job: JobRef<Result>, { onProgress, signal }: WaitOptions = {}): Promise<Job<Result>> {
    // Any other status may have changed since, by a retry too.
    if (typeof job !== "string" && job.status === "completed" && "result" in job) return job;
    if (onProgress) {
      for await (const now of this.follow(job, { signal })) {
        onProgress(now);
        if (hasEnded(now)) return now;
      }
    }
    for (;;) {
      const query = { waitMs: WAIT_MS };
      const now = await this.transport.request<Job<Result>>("GET", pathOf(job), { query, signal });
      if (hasEnded(now)) return now;
    }
  }

  /** The job as it is now and whenever it has changed, until it has ended. */
  async *follow<Result>(job: JobRef<Result>, { signal }: Abortable = {}): AsyncGenerator<Job<Result>> {
    for await (const { data } of followStream(this.transport, `${pathOf(job)}/events`, { signal })) {
      yield data as Job<Result>;
      if (hasEnded(data as Job)) return;
    }
  }

  /** Waits for the whole result, whatever its size. Throws if the job fails or is cancelled. */
  async result<Result>(job: JobRef<Result>, options: WaitOptions = {}): Promise<Result> {
    const ended = completed(await this.wait(job, options));
    if ("result" in ended) return ended.result as Result;
    return (await wholeValue(await download(this.transport, ended, options.signal))) as Result;
  }

  /** Like `result`, but as a stream of bytes. */
  async download(job: JobRef, options: WaitOptions = {}): Promise<Download> {
    return download(this.transport, completed(await this.wait(job, options)), options.signal);
  }

  async cancel<Result>(job: JobRef<Result>, { signal }: Abortable = {}): Promise<Job<Result>> {
    return this.transport.request("POST", `${pathOf(job)}/cancel`, { signal });
  }

  /** Runs what is missing of a failed or cancelled job. */
  async retry<Result>(job: JobRef<Result>, options: Repeatable = {}): Promise<Job<Result>> {
    return this.transport.request("POST", `${pathOf(job)}/retry`, options);
  }

  async delete(job: JobRef, { signal }: Abortable = {}): Promise<void> {
    await this.transport.request("DELETE", pathOf(job), { signal });
  }

  /** Newest first. */
  list(filter?: JobFilter): AsyncGenerator<Job> {
    return this.transport.list("/v1/jobs", filter);
  }

  async *chunks(job: JobRef, options?: Abortable & { reducers?: boolean }): AsyncGenerator<Chunk> {
    yield* this.transport.list<Chunk>(`${pathOf(job)}/chunks`, options);
  }

  private post<Result>(
    type: Named<JobDefinition>,
    input: unknown,
    { signal, idempotencyKey, ...fields }: JobOptions = {},
    waitMs?: number,
  ): Promise<Job<Result>> {
    const body = { ...fields, type: nameOf(type), input };
    return this.transport.request("POST", "/v1/jobs", { query: { waitMs }, body, idempotencyKey, signal });
  }
}

function pathOf(job: JobRef): string {
  return path`/v1/jobs/${typeof job === "object" ? job.id : job}`;
}

function hasEnded({ status }: Job): boolean {
  return status !== "queued" && status !== "running";
}

function completed<Result>(job: Job<Result>): Job<Result> {
  if (job.status === "completed") return job;
  const fate = job.status === "cancelled" ? "was cancelled." : `failed: ${job.error?.message}`;
  throw new TuttiError(`job_${job.status}`, `The job ${JSON.stringify(job.id)} ${fate}`, { details: job });
}
