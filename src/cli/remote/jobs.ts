import type { Command } from "commander";
import type { Chunk, Job } from "../../client/index.js";
import { oneOf } from "../../settings/values.js";
import { withExamples } from "../help.js";
import type { Columns } from "../terminal/output.js";
import { span } from "../terminal/text.js";
import { flag, limitFlag, remote } from "./command.js";
import { deliver, OUTPUT_FLAG, watch, withResultFile } from "./result.js";

const STATUS = oneOf("queued", "running", "completed", "failed", "cancelled");

const JOB_COLUMNS: Columns<Job> = {
  ID: (job) => job.id,
  TYPE: (job) => job.type,
  STATUS: (job) => job.status,
  CHUNKS: ({ progress }) => `${progress.done}/${progress.total}`,
  AGE: (job) => span(job.createdAt),
  TOOK: (job) => span(job.startedAt, job.finishedAt),
};

const CHUNK_COLUMNS: Columns<Chunk> = {
  ROUND: (chunk) => chunk.round,
  CHUNK: (chunk) => (chunk.reducer ? "reducer" : chunk.index),
  STATUS: (chunk) => chunk.status,
  NODE: (chunk) => chunk.node,
  PID: (chunk) => chunk.pid,
  ATTEMPTS: (chunk) => chunk.attempts,
  TOOK: (chunk) => span(chunk.startedAt, chunk.finishedAt),
  ERROR: (chunk) => chunk.error,
};

interface ListFlags {
  type?: string;
  status?: Job["status"];
  key?: string;
  search?: string;
  limit: number;
}

export function addJobCommands(program: Command): void {
  const jobs = program.command("jobs").description("List, inspect, cancel, retry and delete jobs");
  withExamples(jobs, "tutti jobs --status failed", "tutti jobs result nightly -o report.csv");
  const ofOne = (name: string, about: string) =>
    withExamples(jobs.command(name).description(about).argument("<id>"), `tutti jobs ${name} nightly`);

  const list = jobs
    .command("list")
    .description("List jobs, newest first. This is the default.")
    .option("--type <type>", "Only of this type.")
    .addOption(flag("--status <status>", "Only queued, running, completed, failed or cancelled.", STATUS))
    .option("--key <key>", "Only with this key.")
    .option("--search <text>", "Only with this text in the id or input.")
    .addOption(limitFlag());
  withExamples(list, "tutti jobs --type factorial --status running", "tutti jobs --json | jq -r '.[].id'");
  remote<ListFlags>(list, ({ client, output, signal, options: { type, status, key, search, limit } }) =>
    output.list(client.jobs.list({ type, status, key, q: search, signal }), JOB_COLUMNS, {
      empty: "No job is found.",
      limit,
    }),
  );

  remote(ofOne("show", "Show a job as it is now."), async ({ client, output, signal }, id) =>
    output.record(await client.jobs.get(id, { signal })),
  );

  const result = ofOne("result", "Wait for a job, and print its result.").option(...OUTPUT_FLAG);
  remote<{ output?: string }>(result, (session, id) =>
    withResultFile(session.options.output, async (file) => deliver(session, await watch(session, id), file)),
  );

  const chunks = ofOne("chunks", "List a job's chunks, and where each ran.").addOption(limitFlag());
  remote<{ limit: number }>(chunks, ({ client, output, signal, options: { limit } }, id) =>
    output.list(client.jobs.chunks(id, { reducers: true, signal }), CHUNK_COLUMNS, {
      empty: "The job has no chunks yet.",
      limit,
    }),
  );

  remote(ofOne("cancel", "Cancel a job."), async ({ client, output, signal }, id) =>
    output.done(`The job ${id} is cancelled.`, await client.jobs.cancel(id, { signal })),
  );

  const retry = ofOne("retry", "Run what is missing of a failed or cancelled job.");
  remote(retry, async ({ client, output, signal }, id) =>
    output.done(`The job ${id} is queued again.`, await client.jobs.retry(id, { signal })),
  );

  const remove = ofOne("delete", "Delete a job that has ended, with its result.");
  remote(remove, async ({ client, output, signal }, id) => {
    await client.jobs.delete(id, { signal });
    await output.done(`The job ${id} is deleted.`, { id, deleted: true });
  });
}
