import { setTimeout as sleep } from "node:timers/promises";

/** npm and npx pass on the SIGINT that the terminal has already sent to the whole group: one Ctrl-C comes twice. */
const ECHO_MS = 500;

/** A start that has not ended by then is most likely waiting for Redis, and has nothing to hand over. */
const START_PATIENCE_MS = 2000;

/** SIGTERM, SIGHUP or Ctrl-C asks the process to stop gracefully. A second Ctrl-C ends it at once. */
export class StopRequest {
  /** Resolves when the request is made. */
  readonly arrival: Promise<undefined>;
  private madeAt: number | undefined;

  constructor() {
    this.arrival = new Promise((resolve) => {
      const request = (signal: NodeJS.Signals) => {
        if (this.madeAt === undefined) {
          this.madeAt = performance.now();
          if (signal === "SIGINT" && process.stderr.isTTY && !process.send) {
            process.stderr.write("\nStopping. Press Ctrl-C again to stop at once.\n");
          }
          resolve(undefined);
        } else if (signal === "SIGINT" && performance.now() - this.madeAt > ECHO_MS) {
          process.exit(130);
        }
      };
      for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, request);
    });
  }

  get made(): boolean {
    return this.madeAt !== undefined;
  }

  /** What `starting` gives, or undefined if a stop was requested and it did not succeed soon after. */
  allowing<Started>(starting: Promise<Started>): Promise<Started | undefined> {
    // Ctrl-C reaches the whole group, and may itself be what broke the start.
    const started = starting.catch((error) => (this.made ? undefined : Promise.reject(error)));
    return Promise.race([started, this.arrival.then(() => sleep(START_PATIENCE_MS, undefined))]);
  }
}
