/**
 * Timeouts that blame Redis only for time in which this process could have heard it. Node runs overdue timers before
 * it reads its sockets, so after a stall of the event loop ioredis's own would fail commands that Redis has answered.
 */
import type { Command, Redis } from "ioredis";
import type { Connection } from "./connection.js";

const STEP_MS = 250;
/** A step that takes longer was held up. */
const MAX_STEP_MS = 350;

/** Like `setTimeout`, but a stall of any length counts as one step. Returns the function that cancels it. */
export function afterListening(ms: number, expire: () => void): () => void {
  let timer: NodeJS.Timeout;
  function wait(leftMs: number): void {
    const began = performance.now();
    timer = setTimeout(
      () => {
        if (leftMs <= STEP_MS) expire();
        else wait(leftMs - Math.min(performance.now() - began, MAX_STEP_MS));
      },
      Math.max(0, Math.min(leftMs, STEP_MS)),
    );
  }
  wait(ms);
  return () => clearTimeout(timer);
}

/** In place of `commandTimeout`. On a Cluster, the time also covers finding a master and following redirections. */
export function limitCommands(connection: Connection, ms: number): void {
  const send = connection.sendCommand.bind(connection) as (command: Command, ...rest: unknown[]) => unknown;
  connection.sendCommand = (command: Command, ...rest: unknown[]) => {
    const cancel = afterListening(ms, () => command.reject(new Error("Command timed out")));
    command.promise.then(cancel, cancel);
    return send(command, ...rest);
  };
}

/** In place of `socketTimeout`: hangs up on a server that owes a reply and sends nothing. */
export function limitSilence(server: Redis, ms: number): void {
  server.on("connect", () => {
    const { stream } = server;
    let heardBytes = stream.bytesRead;
    let silentMs = 0;
    const watch = setInterval(() => {
      silentMs = server.commandQueue.length > 0 && stream.bytesRead === heardBytes ? silentMs + STEP_MS : 0;
      heardBytes = stream.bytesRead;
      if (stream.destroyed) clearInterval(watch);
      else if (silentMs >= ms) stream.destroy(new Error(`Socket timeout. Redis sent nothing for ${ms} ms.`));
    }, STEP_MS).unref();
  });
}
