import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { watch } from "chokidar";

const CODE = /\.[cm]?[jt]s$/;
/** Saving a file, or switching branch, is a burst of changes. */
const SETTLE_MS = 150;

/** Changes to the code in the folders at `paths`, and to the files at `paths` and the code beside them. */
export class CodeChanges {
  private changed = false;
  private wake = (): void => {};
  private readonly watchers;

  constructor(paths: string[], onError: (error: unknown) => void) {
    this.watchers = paths.map((path) => {
      const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
      const root = isFolder ? path : dirname(path);
      const watcher = watch(root, {
        ignoreInitial: true,
        ignorePermissionErrors: true,
        depth: isFolder ? undefined : 0,
        ignored: (entry, stats) =>
          entry !== root &&
          entry !== path &&
          (/^(\.|node_modules$)/.test(basename(entry)) || (!!stats?.isFile() && !CODE.test(entry))),
      });
      return watcher.on("error", onError).on("all", (_, entry) => {
        if (entry !== path && !CODE.test(entry)) return;
        this.changed = true;
        this.wake();
      });
    });
  }

  /** Resolves once no change can be missed. Call it straight after construction. */
  async ready(): Promise<void> {
    await Promise.all(
      this.watchers.map((each) => new Promise<void>((resolve) => each.once("ready", resolve))),
    );
  }

  /** Resolves after the next change, or at once if there has been one since the last call. */
  async next(): Promise<void> {
    if (!this.changed) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    await sleep(SETTLE_MS);
    this.changed = false;
  }

  async close(): Promise<void> {
    await Promise.all(this.watchers.map((watcher) => watcher.close()));
  }
}
