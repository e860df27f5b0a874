// Real Chromium for the dashboard's tests: the one that CHROMIUM_PATH names, or else the first on PATH.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect } from "chai";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return (
    process.env.CHROMIUM_PATH ||
    NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync)
  );
}

export function launchChromium() {
  const executablePath = findChromium();
  if (!executablePath) throw new Error("Chromium is not on PATH. Install it, or set CHROMIUM_PATH.");
  return chromium.launch({ executablePath, args: QUIET });
}

export type NewPage = (options?: BrowserContextOptions) => Promise<Page>;

/**
 * A suite that has a browser. Without one it is skipped, except in CI, where it fails. Each of its tests also
 * fails on a script error, a breach of the content security policy, a popup, or a request to another host.
 */
export function describeInChromium(title: string, suite: (newPage: NewPage) => void) {
  if (!findChromium() && process.env.CI !== "true") {
    describe.skip(`${title} (skipped: Chromium is not on PATH, and CHROMIUM_PATH is not set)`, () =>
      suite(Promise.reject));
    return;
  }
  describe(title, () => {
    let browser: Browser;
    const faults: string[] = [];
    before(async () => {
      browser = await launchChromium();
    });
    after(() => browser?.close());
    afterEach(async function () {
      await Promise.all(browser.contexts().map((context) => context.close()));
      const found = faults.splice(0);
      if (this.currentTest?.state === "passed") expect(found).to.deep.equal([]);
      else if (found.length > 0) console.error(found);
    });

    suite(async (options) => {
      const page = await browser.newPage(options);
      page.setDefaultTimeout(45_000);
      page.on("pageerror", (error) => faults.push(String(error)));
      page.on("dialog", (dialog) => faults.push(`A popup: ${dialog.message()}`) && dialog.dismiss());
      page.on(
        "console",
        (line) => /Content.Security.Policy|Trusted/.test(line.text()) && faults.push(line.text()),
      );
      page.on(
        "request",
        (request) => /^(?!http:\/\/127\.0\.0\.1:)(http|ws)/.test(request.url()) && faults.push(request.url()),
      );
      return page;
    });
  });
}

export const button = (within: Pick<Page, "getByRole">, name: string) =>
  within.getByRole("button", { name, exact: true });
export const card = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
export const row = (page: Page, hasText: string | RegExp) => page.locator("tbody tr").filter({ hasText });

/** Presses a button, and then its namesake in the question that follows. */
export async function confirm(page: Page, name: string, within: Pick<Page, "getByRole"> = page) {
  await button(within, name).click();
  await button(page.getByRole("dialog"), name).click();
}
