import { readManifests } from "../../node/manifests.js";
import { messageOf } from "../../wording.js";
import type { Serving } from "../server-command.js";
import type { Crew } from "./crew.js";
import { CodeChanges } from "./watch.js";

/** Keeps a crew on the latest code that loads, until a stop is requested. Calls `onUp` for each that comes up. */
export async function runWatched(
  { settings, log, stop }: Serving,
  startCrew: () => Crew,
  onUp: () => void,
): Promise<void> {
  const report = (error: unknown) =>
    log.error({ cause: messageOf(error) }, "The workers cannot be loaded; waiting for a change");
  const launch = (): Crew => {
    const crew = startCrew();
    // Left to retry by itself, it would take up the mended code just before the change replaces it.
    crew.up.then(onUp, (error: unknown) => {
      report(error);
      return crew.stop();
    });
    return crew;
  };
  const changes = new CodeChanges(settings.workers, (error) =>
    log.warn({ cause: messageOf(error) }, "Some files cannot be watched"),
  );
  await changes.ready();

  let crew = launch();
  let next = changes.next();
  while (!stop.made) {
    await Promise.race([next, stop.arrival]);
    if (stop.made) break;
    next = changes.next();
    // Tried in a throwaway process first, so that a slip of the keyboard leaves the running workers alone.
    // A module that never finishes loading is overtaken by the change that mends it.
    const loads = readManifests(settings).then(() => true, report);
    if (!(await Promise.race([loads, next, stop.arrival]))) continue;
    log.info("The workers' files have changed; replacing the workers");
    // One crew after the other: they share names and ports, and old code never answers after new code has.
    await crew.stop();
    if (!stop.made) crew = launch();
  }
  await Promise.all([crew.stop(), changes.close()]);
}
