import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { BrowserContextOptions } from "playwright-core";
import { type Api, type Stack, startStack, type Worker } from "../support/stack.js";
import type { NewPage } from "./browser.js";

/** It has what breaks HTML, attributes, paths and queries. */
export const MARKUP = `<img src=x onerror=alert(1)> "a/b" & 100% ?#é`;

const WORKERS = [
  new URL("fixtures/types.js", import.meta.url),
  new URL("../jobs/fixtures/scripted.js", import.meta.url),
];

/** An API and the named workers, for all the tests of a suite. */
export function useCluster(...names: string[]) {
  const cluster = {
    stack: undefined as unknown as Stack,
    api: undefined as unknown as Api,
    workers: [] as Worker[],
    /** Lets go whatever waits for this file. */
    release: (file: string) => writeFileSync(join(cluster.stack.folder, file), ""),
    async open(newPage: NewPage, path: string, options?: BrowserContextOptions) {
      const page = await newPage(options);
      await page.goto(`${cluster.api.url}/dashboard${path}`);
      return page;
    },
  };
  before(async () => {
    const stack = await startStack({ workers: WORKERS });
    cluster.stack = stack;
    [cluster.api, ...cluster.workers] = await Promise.all([
      stack.startApi(),
      ...names.map((name) => stack.startWorker({ name })),
    ]);
  });
  after(() => cluster.stack?.stop());
  return cluster;
}
