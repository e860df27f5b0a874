#!/usr/bin/env node
import { CommanderError } from "commander";
import { messageOf } from "../wording.js";
import { EXIT, exitCodeOf } from "./exit.js";
import { runProgram } from "./program.js";
import { ClosedPipe } from "./terminal/output.js";
import { printable } from "./terminal/text.js";

// A reader that has left is no reason to crash. Whoever writes a result learns of failure from that write.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

const args = process.argv.slice(2);
try {
  await runProgram(args);
} catch (error) {
  if (error instanceof CommanderError) {
    // It has printed its own message, or the help.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.misused;
  } else if (!(error instanceof ClosedPipe)) {
    const message = messageOf(error);
    const json = JSON.stringify({ error: { code: Object(error).code ?? "failed", message } });
    const text = `error: ${message.split("\n").map(printable).join("\n")}`;
    process.stderr.write(`${args.includes("--json") ? json : text}\n`);
    process.exitCode = exitCodeOf(error);
  }
}
// Once the output is written, since a start that was given up may still hold connections open.
process.stdout.write("", () => process.stderr.write("", () => process.exit()));
