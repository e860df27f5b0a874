// The commands and their flags. Each command's code is imported only when it runs, so that `tutti` starts quickly.
import { Command, Option } from "commander";
import { VERSION } from "../version.js";
import { serverCommand } from "./server-command.js";

export async function runProgram(args: string[]): Promise<void> {
  const program = new Command("tutti")
    .description("Split jobs and cluster-wide singletons, on Redis.")
    .version(VERSION)
    .exitOverride();

  serverCommand(program, "dev", {}, () => import("./dev/dev.js"))
    .description("Run the API, a worker and, unless REDIS_URL is set, a private Redis.")
    .option("--nodes <count>", "How many workers to run. They share the cores.", "1")
    .option("--watch", "Replace the workers when their files change.");

  serverCommand(
    program,
    "api",
    { without: ["Worker", "Built-in factorial"] },
    () => import("./api.js"),
  ).description("Run the REST API and the dashboard.");

  serverCommand(program, "worker", { without: ["API"] }, () => import("./worker.js"))
    .description("Run one node, which works on chunks and hosts singletons.")
    .addOption(new Option("--supervised", "Report to the `tutti dev` that started this process.").hideHelp());

  await program.parseAsync(detachValues(args), { from: "user" });
}

/** `--flag=value` as two words. Of a misspelt flag, commander would print the value, and suggest nothing. */
function detachValues(args: string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  return args.flatMap((arg, index) => (index < end && /^(--[\w-]+)=(.*)$/s.exec(arg)?.slice(1)) || arg);
}
