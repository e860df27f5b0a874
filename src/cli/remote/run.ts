import { randomUUID } from "node:crypto";
import type { Command } from "commander";
import type { JobOptions } from "../../client/index.js";
import { readText } from "../../settings/load.js";
import { integer, milliseconds, path } from "../../settings/values.js";
import { Exit, misuse } from "../exit.js";
import { withExamples } from "../help.js";
import { flag, remote, type Session } from "./command.js";
import { JSON_FORMS, readJsonArgument } from "./json-argument.js";
import { deliver, OUTPUT_FLAG, watch, withResultFile } from "./result.js";
import { isUp } from "./target.js";

interface RunFlags extends Pick<JobOptions, "id" | "key" | "chunks" | "priority" | "attempts"> {
  delay?: number;
  deadline?: number;
  output?: string;
  detach?: true;
  workers?: string[];
}

const CANCEL_MS = 3000;

export function addRunCommands(program: Command): void {
  const factorial = withJobFlags(program.command("factorial"))
    .summary("Print the digits of n!")
    .description("Print the digits of n!, computed on every core. With no server up, it starts its own.")
    .argument("<n>", "A whole number, such as 1000, 1e6 or 1,000,000.");
  remote<RunFlags>(factorial, (session, n) =>
    run(session, "factorial", { n: readText({ read: integer(0) }, n, "n") }),
  );
  withExamples(factorial, "tutti factorial 100", "tutti factorial 1e6 -o million.txt");

  const any = withJobFlags(program.command("run"))
    .summary("Run a job, and print its result")
    .description(
      "Run a job, and print its result. With no server up, it starts its own. Ctrl-C cancels the job.",
    )
    .argument("<type>", "One of those that `tutti types` lists.")
    .argument("[input]", `${JSON_FORMS}.`)
    .option("--key <key>", "Jobs with one key run one at a time, in order.")
    .addOption(flag("--priority <number>", "The lower runs first. Default: 0.", signedInteger))
    .addOption(flag("--attempts <count>", "How often a chunk may fail.", integer(1)))
    .addOption(flag("--delay <time>", "Start no sooner than this, such as 10min.", milliseconds(0)))
    .option("--workers <path>", "Run on a private stack with this file or folder. Repeatable.", addPath);
  remote<RunFlags>(any, async (session, type, input) =>
    run(session, type, await readJsonArgument(input, session.signal)),
  );
  withExamples(
    any,
    `tutti run factorial '{"n":100}'`,
    "tutti run sum @numbers.json --workers sum.ts",
    "tutti run report - --detach < request.json",
  );
}

function withJobFlags(command: Command): Command {
  const detach = command.createOption("--detach", "Print the job's id, and do not wait.");
  return command
    .option(...OUTPUT_FLAG)
    .addOption(detach.conflicts(["output", "workers"]))
    .option("--id <id>", "The job's id. Repeating the command then finds the same job.")
    .addOption(flag("--chunks <count>", "How many chunks to aim for.", integer(1)))
    .addOption(flag("--deadline <time>", "Fail the job if it has not ended by then.", milliseconds(1)));
}

function signedInteger(text: string): number {
  return text.startsWith("-") ? -integer(0)(text.slice(1)) : integer(0)(text);
}

function addPath(text: string, earlier: string[] = []): string[] {
  return [...earlier, path(text)];
}

async function run(session: Session<RunFlags>, type: string, input: unknown): Promise<void> {
  const { client, target, options, output, signal } = session;
  // The id is chosen here, so that Ctrl-C can cancel a job whose acceptance has not been heard yet.
  const { id = randomUUID(), key, chunks, priority, attempts, delay, deadline, workers } = options;
  const request = { id, key, chunks, priority, attempts, delayMs: delay, deadlineMs: deadline, signal };
  if (options.detach) {
    const job = await client.jobs.submit(type, input, request);
    return output.value(output.json ? job : job.id);
  }
  if (workers && target.given) {
    throw misuse("--workers is for a private stack, but a URL is given. Leave one of them out.");
  }

  await withResultFile(options.output, async (file) => {
    const runOn = async (on: Session) =>
      deliver(on, await watch(on, await on.client.jobs.submit(type, input, request)), file);
    if (target.given || (!workers && (await isUp(target.url)))) {
      return runOn(session).catch((error) => leave(session, id, error));
    }
    if (!workers) output.note(`No Tutti at ${target.url}, so this job gets a private stack.`);
    const { withPrivateStack } = await import("./private-stack.js");
    await withPrivateStack(session, workers ?? session.settings.workers, runOn);
  });
}

/** Says what becomes of the job when the command ends before it does. */
async function leave({ client }: Session, id: string, error: unknown): Promise<never> {
  const cancelled =
    error instanceof Exit &&
    error.code === "interrupted" &&
    (await client.jobs.cancel(id, { signal: AbortSignal.timeout(CANCEL_MS) }).catch(() => false));
  const ending = error as Error & { code?: string };
  if (cancelled) ending.message += ` The job ${id} is cancelled.`;
  else if (/^(interrupted|timed_out|unreachable)$/.test(ending.code ?? "")) {
    ending.message += ` If the job was accepted, it stays: tutti jobs result ${id}`;
  }
  throw error;
}
