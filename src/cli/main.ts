#!/usr/bin/env node
import { CommanderError } from "commander";
import { SettingsError } from "../settings/error.js";
import { messageOf } from "../wording.js";
import { runProgram } from "./program.js";

const EXIT = { failed: 1, misused: 2 };

try {
  await runProgram(process.argv.slice(2));
} catch (error) {
  if (error instanceof CommanderError) {
    // It has printed its own message, or the help.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.misused;
  } else {
    process.stderr.write(`error: ${messageOf(error)}\n`);
    process.exitCode = error instanceof SettingsError ? EXIT.misused : EXIT.failed;
  }
}
// Once the output is written, since a start that was given up may still hold connections open.
process.stdout.write("", () => process.stderr.write("", () => process.exit()));
