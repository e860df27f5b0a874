// A thread in each child of a node. It keeps running while the main thread is deep in a native multiplication
// or an endless loop, which is when the process could not otherwise notice that it should die.
import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";

const { vitals, VITALS, PULSE } = workerData as {
  vitals: Int32Array;
  VITALS: typeof import("./parent.js").VITALS;
  PULSE: typeof import("./child.js").PULSE;
};

/** Covers a long garbage collection on a busy machine. */
const SLACK_MS = 1000;

function parentIsAlive(): boolean {
  try {
    writeSync(PULSE.fd, ".");
    return true;
  } catch (error) {
    // A full pipe means that the parent is paused, not dead.
    return (error as NodeJS.ErrnoException).code === "EAGAIN";
  }
}

let lastBeat = 0;
// Counted in pulses, so that a pause of the whole process does not pass for a blocked event loop.
let blockedMs = 0;

setInterval(() => {
  const beat = Atomics.load(vitals, VITALS.beats);
  blockedMs = beat === lastBeat ? blockedMs + PULSE.everyMs : 0;
  lastBeat = beat;
  const allowanceMs = Atomics.load(vitals, VITALS.allowanceMs);
  const hung = allowanceMs > 0 && blockedMs > allowanceMs + SLACK_MS;
  if (hung || !parentIsAlive()) process.kill(process.pid, "SIGKILL");
}, PULSE.everyMs);
