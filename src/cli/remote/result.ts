import type { Download, Job } from "../../client/index.js";
import { misuse } from "../exit.js";
import { Progress } from "../terminal/progress.js";
import { span } from "../terminal/text.js";
import type { Session } from "./command.js";
import { ResultFile } from "./result-file.js";

export const OUTPUT_FLAG = [
  "-o, --output <file>",
  "Write the result to this file, with no newline added.",
] as const;

const NEWLINE = 0x0a;

export async function withResultFile(
  name: string | undefined,
  act: (file: ResultFile | undefined) => Promise<void>,
): Promise<void> {
  const file = name === undefined || name === "-" ? undefined : await ResultFile.open(name);
  try {
    await act(file);
  } finally {
    await file?.close();
  }
}

/** Shows the job's progress until it has ended. */
export async function watch({ client, output, signal }: Session, job: Job | string): Promise<Job> {
  const progress = new Progress(output.note);
  try {
    return await client.jobs.wait(job, { signal, onProgress: progress.show });
  } finally {
    progress.clear();
  }
}

/** Prints or saves the result of a job that has ended. Throws if it has none. */
export async function deliver(session: Session, job: Job, file: ResultFile | undefined): Promise<void> {
  const { client, output, signal } = session;
  if (output.json && !file)
    return output.value({ ...job, result: await client.jobs.result(job, { signal }) });
  const download = await client.jobs.download(job, { signal });
  if (!file) return print(session, download);
  await file.fill(download.content);
  const took = span(job.createdAt, job.finishedAt);
  const message = `Wrote ${download.size.toLocaleString("en")} bytes to ${file.name}. The job took ${took}.`;
  await output.done(message, { ...job, result: undefined });
}

async function print({ output }: Session, { format, size, content }: Download): Promise<void> {
  if (format === "bytes" && process.stdout.isTTY) {
    throw misuse(`The result is ${size} bytes of binary data. Save it with -o FILE, or pipe it.`);
  }
  let last: number | undefined;
  for await (const bytes of content) {
    await output.write(bytes);
    last = bytes.at(-1);
  }
  if (format !== "bytes" && last !== NEWLINE) await output.write("\n");
}
